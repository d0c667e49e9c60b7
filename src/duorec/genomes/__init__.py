"""What the reconciled trees of a run say of genomes: orthogroups, ancestral genes and duplications."""
