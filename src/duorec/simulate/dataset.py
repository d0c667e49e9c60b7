"""The files of a simulated release: a dump in Ensembl's layout, its species tree, its sequences and the truth."""

import random
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from ..dataset.subtrees import CREATION_TAG
from ..dataset.survey import SIMULATED_REGION
from ..io.files import GzipWriter
from ..io.tsv import as_tsv
from ..store.destination import Destination
from ..values.genes import Position
from .families import SimulatedFamily, simulated_families
from .parameters import Simulation
from .species import branch_name, random_species_tree, species_tree
from .tree import SimulatedNode, newick
from .tree_errors import add_errors
from .true_history import history_line

# The inputs of a run.
DUMP = "simulated.nhx.emf.gz"
SPECIES_TREE = "species_tree.nwk"
GENE_MAP = "gene_map.tsv.gz"
ALIGNMENTS = "alignments.fasta.gz"
SEQUENCES = "sequences"
# The truth, against which a run can be scored.
TRUE_TREES = "true_trees.nwk.gz"
TRUE_PROTEIN_TREES = "true_protein_trees.nhx.gz"
TRUE_EVENTS = "true_events.tsv.gz"
TRUE_HISTORIES = "true_histories.nhx.gz"
TRUE_COUNTS = "true_counts.tsv.gz"
_PLACEHOLDER = Position(SIMULATED_REGION, 1, 1000, "+")


class _FastaEntry(NamedTuple):
    header: str
    aligned_letters: str


def _dump_block(family: SimulatedFamily) -> str:
    """Return the family's SEQ lines and protein tree, as Ensembl's dumps have them.

    The region in each SEQ line says that the data is simulated, and every result made from the dump repeats that.
    """
    root = family.protein_tree
    gene_ids = {leaf: family.gene_of(leaf).name.replace("SIMP", "SIMG") for leaf in root.leaves()}
    seq_lines = []
    for leaf in sorted(gene_ids, key=lambda leaf: leaf.name):
        region, start, end, _ = family.positions.get(family.gene_of(leaf), _PLACEHOLDER)
        seq_lines.append(f"SEQ {family.species_of(leaf)} {leaf.name} {region} {start} {end} 1 {gene_ids[leaf]} NULL\n")

    def label(node: SimulatedNode) -> str:
        tags = ":D=Y" if node.is_birth else ":D=N"
        if not node.children:
            tags += f":G={gene_ids[node]}"
        elif node is not root:
            tags += f":B={node.support}"
        return f"{node.name}:{node.length:.6f}[&&NHX{tags}]"

    return f"{''.join(seq_lines)}DATA\n{newick(root, label)}\n//\n\n"


def _fasta_entries(family: SimulatedFamily, plan: Simulation) -> list[_FastaEntry]:
    """Evolve the family's sequences, and return an entry for each protein in order of name."""
    # A simulation without sequences need not load the substitution models.
    from .sequences import aligned_proteins

    entries = []
    for protein, letters in aligned_proteins(family, plan).items():
        words = [protein.name]
        if family.has_isoforms:
            words.append(f"gene:{family.gene_of(protein).name}")
        words += [f"species:{family.species_of(protein)}", SIMULATED_REGION]
        entries.append(_FastaEntry(" ".join(words), letters.tobytes().decode()))
    return sorted(entries)


def _truth_texts(family: SimulatedFamily, branch_names: dict[SimulatedNode, str]) -> dict[str, str]:
    """Return what the family adds to each file of the truth, by the name of the file."""
    name = min(leaf.name for leaf in family.protein_tree.leaves())
    return {
        TRUE_EVENTS: as_tsv([[name, family.duplications, family.transfers]]),
        TRUE_COUNTS: as_tsv([[name, *(family.genes_by_species[branch] for branch in branch_names)]]),
        TRUE_HISTORIES: history_line(family.locus_tree, branch_names),
        TRUE_TREES: newick(family.gene_tree, lambda node: f"{node.name}:{node.length:.6f}") + "\n",
    }


def _isoform_texts(family: SimulatedFamily) -> dict[str, str]:
    """Return what the family adds to the two files that only a simulation with isoforms has."""
    tree = family.protein_tree
    return {
        TRUE_PROTEIN_TREES: newick(tree, lambda node: node.name + CREATION_TAG if node.is_birth else node.name) + "\n",
        GENE_MAP: "".join(f"{protein.name}\t{family.gene_of(protein).name}\n" for protein in tree.leaves()),
    }


def _alignment_block(entries: list[_FastaEntry]) -> str:
    return "".join(f">{header}\n{letters}\n" for header, letters in entries) + "\n//\n\n"


def _write_unaligned(entries: list[_FastaEntry], path: Path) -> None:
    path.parent.mkdir(exist_ok=True)
    path.write_text("".join(f">{header}\n{letters.replace('-', '')}\n" for header, letters in entries))


def _gzipped_files(plan: Simulation) -> list[str]:
    names = [DUMP, TRUE_TREES, TRUE_EVENTS, TRUE_HISTORIES, TRUE_COUNTS]
    if plan.creation_rate:
        names += [GENE_MAP, TRUE_PROTEIN_TREES]
    if plan.columns:
        names.append(ALIGNMENTS)
    return names


def _write_release(plan: Simulation, folder: Path) -> None:
    rng = random.Random(plan.seed)
    if plan.random_tree_age:
        species = random_species_tree(plan.species, plan.random_tree_age, rng)
    else:
        species = species_tree(plan.species, rng)
    branch_names = {branch: branch_name(branch) for branch in species.walk()}
    (folder / SPECIES_TREE).write_text(newick(species, lambda node: node.name) + "\n")
    with ExitStack() as open_files:
        writers = {name: open_files.enter_context(GzipWriter(folder / name)) for name in _gzipped_files(plan)}
        writers[TRUE_EVENTS].write(b"family\tduplications\ttransfers\n")
        writers[TRUE_COUNTS].write(as_tsv([["family", *branch_names.values()]]).encode())
        for family in simulated_families(species, plan):
            texts = _truth_texts(family, branch_names)
            if family.has_isoforms:
                texts |= _isoform_texts(family)
            if plan.columns:
                entries = _fasta_entries(family, plan)
                texts[ALIGNMENTS] = _alignment_block(entries)
                if family.number <= plan.fasta_files:
                    _write_unaligned(entries, folder / SEQUENCES / f"family{family.number}.fasta")
            # The errors change the tree in place, so they come after all that needs the true tree.
            add_errors(family.protein_tree, plan.error_rate, family.rng)
            texts[DUMP] = _dump_block(family)
            for name, text in texts.items():
                writers[name].write(text.encode())


def simulate(plan: Simulation, folder: Path, force: bool = False) -> None:
    """Write a simulated release into `folder`. Equal plans give equal files."""
    destination = Destination(folder, force=force).check([*_gzipped_files(plan), SPECIES_TREE, SEQUENCES], [SEQUENCES])
    with destination.staged() as stage:
        _write_release(plan, stage)
