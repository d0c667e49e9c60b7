"""Where each Ensembl release keeps its protein trees, their sequences and its species tree."""

from typing import NamedTuple

from ...errors import DuorecError

_COMPARA = "https://raw.githubusercontent.com/Ensembl/ensembl-compara/release"
# From which release on each path holds.
_SPECIES_TREES = {
    99: "conf/vertebrates/species_tree.branch_len.nw",
    96: "scripts/pipeline/species_tree.vertebrates.branch_len.nw",
    92: "scripts/pipeline/species_tree.ensembl.branch_len.nw",
    79: "scripts/pipeline/species_tree.ensembl.topology.nw",
}
_FIRST_RENAMED_DUMP = 86
VERTEBRATES, _GENOMES = "https://ftp.ensembl.org/pub", "https://ftp.ebi.ac.uk/pub/ensemblgenomes"
DIVISIONS = ("vertebrates", "plants", "metazoa", "fungi", "protists")
ALIGNMENTS = {"protein": "aa.fasta.gz", "cds": "cds.fasta.gz"}
# The other divisions number their folders this much lower than Ensembl's release, which names their files.
_GENOMES_OFFSET = 53


class Remote(NamedTuple):
    urls: list[str]
    """Tried in order, while the server has no such file."""
    md5_lists: list[str]

    @property
    def name(self) -> str:
        return self.urls[0].partition("?")[0].rstrip("/").rpartition("/")[2]


def release_folder(release: int, base_url: str, division: str, folder_release: int | None) -> str:
    if division != DIVISIONS[0]:
        base_url = f"{_GENOMES}/{division}" if base_url == VERTEBRATES else base_url
        folder_release = folder_release or release - _GENOMES_OFFSET
    return f"{base_url.rstrip('/')}/release-{folder_release or release}"


def dump(
    release: int,
    base_url: str,
    division: str = DIVISIONS[0],
    folder_release: int | None = None,
    kind: str = "nhx.emf.gz",
) -> Remote:
    """The trees, or another `kind` of file of theirs."""
    folder = f"{release_folder(release, base_url, division, folder_release)}/emf/ensembl-compara/homologies"
    order = 1 if release >= _FIRST_RENAMED_DUMP else -1
    return Remote(
        [f"{folder}/Compara.{release}.{stem}.{kind}" for stem in ("protein_default", "protein")[::order]],
        [f"{folder}/{name}" for name in ("MD5SUM", "MD5SUM.protein_trees")[::order]],
    )


def species_tree(release: int, division: str = DIVISIONS[0]) -> Remote:
    for first, path in _SPECIES_TREES.items():
        if release >= first and division == DIVISIONS[0]:
            return Remote([f"{_COMPARA}/{release}/{path}"], [])
    name = "Ensembl" if division == DIVISIONS[0] else f"Ensembl {division.capitalize()}"
    raise DuorecError(
        f"No species tree is known for {name} release {release}. Set 'species_tree' to a path or URL,"
        " and 'prune_species' to true."
    )
