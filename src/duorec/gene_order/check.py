"""Hold a reconciled gene tree against the loci of its family."""

from ..values.loci import Claims, Loci
from ..values.reconciliation import ReconciledTree
from .kernels.claims import count_claims
from .kernels.kinds import duplication_kinds


def claims_of(loci: Loci, start: ReconciledTree, corrected: ReconciledTree) -> Claims:
    """Count what the loci imply, and what holds of that in each tree. The trees' leaves are the genes of `loci`."""

    def counted(tree: ReconciledTree) -> tuple[list[int], list[int]]:
        implied, held = count_claims(tree.tree.children, tree.history.event, loci.single_genes, loci.are_distinct)
        return implied.tolist(), held.tolist()

    implied, before = counted(start)
    return Claims(implied, before, before if corrected is start else counted(corrected)[1])


def label_tree(tree: ReconciledTree, loci: Loci) -> None:
    """Give the genes of a tree their loci, and its duplications their kinds."""
    tree.locus = loci.locus + 1
    tree.kind = duplication_kinds(
        tree.tree.children,
        tree.history.event,
        loci.gene_species,
        loci.gene_species.argsort(),
        loci.site,
        loci.neighbour_counts,
        loci.shared_neighbours,
        loci.shared_by_chance,
    )
