# A key without a value takes its default. README.md in this folder explains each.
# Override them here, in a file of your own with --configfile, or with --config KEY=VALUE.

# Families
trees:
subtrees:
alignments:
sequences:
tree_samples:
burn_in:
tree_ids:

# Species tree and roots
species_tree:
outgroup:
prune_species:
resolve_species_tree:
reroot:

# Species and genes of the leaves
species_map:
gene_map:
genes_in_headers:
taxon_map:
species_in_label:
gene_names:
reference_species:
positions:
gene_order:

# Reading the families
families:
family_list:
unknown_species:
mend_subtrees:
join_split_genes:
support_scale:
support_field:
substitution_model:

# Correction
method:
cost:
seed:
effort:
trust:
clock:
missing_support:
events:
wgd:
completeness:
model:
exact_genes:

# Results
exports:
homology_species:
root_age:
simulated:
force:

# Limits
max_leaves:
max_line_mb:
max_unpacked_gb:
max_family_gb:

# Ensembl
release:
ensembl_url:
division:
division_release:
ensembl_sequences:

# Workflow
shards:
inputs_from_rules:
