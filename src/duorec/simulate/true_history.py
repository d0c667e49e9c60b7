"""The true duplications and transfers of a simulated family, as a line of NHX and back.

The line is the family's locus tree, which is its gene tree before any lineage sorting. It has these tags:

    S=            the species branch on which the node lies
    D=            Y at a duplication, and N at every other inner node
    Kind=         at a duplication, tandem, dispersed or, for a whole-genome duplication, block
    Ev=Transfer   at a transfer of which both copies have living descendants
    From=, To=    the donors and the recipients of the transfers on the branch above the node, the earliest first and
                  joined by "|". These include the transfers after which the donor's own copy died out
"""

import itertools
from collections.abc import Iterator, Mapping

from ..values.input_tree import InputTree
from ..values.spelling import nhx_comment
from .tree import SimulatedNode, newick

Genes = frozenset[str]
Route = tuple[str, str]
"""The names of a donor and of a recipient."""


def history_line(locus_tree: SimulatedNode, branch_names: Mapping[SimulatedNode, str]) -> str:
    def label(node: SimulatedNode) -> str:
        assert node.host is not None
        tags = {"S": branch_names[node.host]}
        if node.children:
            tags["D"] = "Y" if node.is_birth else "N"
        if node.kind:
            tags["Kind"] = node.kind
        if node.is_transfer:
            tags["Ev"] = "Transfer"
        if node.transfers:
            tags["From"] = "|".join(branch_names[transfer.donor] for transfer in node.transfers)
            tags["To"] = "|".join(branch_names[transfer.recipient] for transfer in node.transfers)
        return node.name + nhx_comment(tags)

    return newick(locus_tree, label) + "\n"


class TrueHistory:
    """A line that `history_line` wrote, read back."""

    def __init__(self, tree: InputTree) -> None:
        self._children = tree.child_lists()
        self._tags = [tree.tags(node) for node in range(len(self._children))]
        self._clades = [frozenset([tree.labels[leaf]] if leaf >= 0 else []) for leaf in tree.leaf.tolist()]
        for node in reversed(range(len(self._children))):  # A node comes before its children.
            self._clades[node] = self._clades[node].union(*(self._clades[child] for child in self._children[node]))

    @property
    def genes(self) -> Genes:
        return self._clades[0]

    def routes(self) -> dict[Genes, list[Route]]:
        """Return the transfers on the branch above each clade that has any."""
        return {
            clade: list(zip(tags["From"].split("|"), tags["To"].split("|"), strict=True))
            for clade, tags in zip(self._clades, self._tags, strict=True)
            if "To" in tags
        }

    def duplication_kinds(self) -> dict[Genes, str]:
        """Return the kind of each duplication, by its clade. A simulation without chromosomes has none."""
        return {clade: tags["Kind"] for clade, tags in zip(self._clades, self._tags, strict=True) if "Kind" in tags}

    def clades_parted_by_transfer(self) -> set[Genes]:
        """Return the clades of which at least one of the two parts was sent away."""
        return {
            clade
            for clade, children in zip(self._clades, self._children, strict=True)
            if any("To" in self._tags[child] for child in children)
        }

    def relations(self) -> Iterator[tuple[Genes, str]]:
        """Yield each pair of genes with its relation.

        Two genes are xenologs if a transfer lies on the path between them. Otherwise they are paralogs if their last
        common ancestor is a duplication, and orthologs if it is not.
        """
        last_sent = [0] * len(self._children)  # By node, the nearest node at or above it that was sent away.
        for node, children in enumerate(self._children):
            for child in children:
                last_sent[child] = child if "To" in self._tags[child] else last_sent[node]
        last_sent_of_gene = {
            min(self._clades[node]): last_sent[node] for node, children in enumerate(self._children) if not children
        }
        for tags, children in zip(self._tags, self._children, strict=True):
            if children:
                at_ancestor = "paralog" if tags["D"] == "Y" else "ortholog"
                for first, second in itertools.product(*(self._clades[child] for child in children)):
                    has_transfer = last_sent_of_gene[first] != last_sent_of_gene[second]
                    yield frozenset([first, second]), "xenolog" if has_transfer else at_ancestor
