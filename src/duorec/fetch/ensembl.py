"""Where each Ensembl release keeps its protein trees and its species tree."""

from typing import NamedTuple

from ..errors import DuorecError

_COMPARA = "https://raw.githubusercontent.com/Ensembl/ensembl-compara/release"
# From which release on each path holds.
_SPECIES_TREES = {
    99: "conf/vertebrates/species_tree.branch_len.nw",
    96: "scripts/pipeline/species_tree.vertebrates.branch_len.nw",
    92: "scripts/pipeline/species_tree.ensembl.branch_len.nw",
    80: "scripts/pipeline/species_tree.ensembl.topology.nw",
}
_FIRST_RENAMED_DUMP = 86


class Remote(NamedTuple):
    urls: list[str]
    """Tried in order, while the server has no such file."""
    md5_lists: list[str]

    @property
    def name(self) -> str:
        return self.urls[0].partition("?")[0].rstrip("/").rpartition("/")[2]


def dump(release: int, base_url: str) -> Remote:
    folder = f"{base_url.rstrip('/')}/release-{release}/emf/ensembl-compara/homologies"
    order = 1 if release >= _FIRST_RENAMED_DUMP else -1
    return Remote(
        [f"{folder}/Compara.{release}.{stem}.nhx.emf.gz" for stem in ("protein_default", "protein")[::order]],
        [f"{folder}/{name}" for name in ("MD5SUM", "MD5SUM.protein_trees")[::order]],
    )


def species_tree(release: int) -> Remote:
    for first, path in _SPECIES_TREES.items():
        if release >= first:
            return Remote([f"{_COMPARA}/{release}/{path}"], [])
    raise DuorecError(
        f"No species tree is known for Ensembl release {release}. Set 'species_tree' to a path or URL,"
        " and 'prune_species' to true."
    )
