"""Where each Ensembl release keeps its protein trees, their sequences and its species tree."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from ...errors import DuorecError
from ...options import setting

VERTEBRATES = "vertebrates"
DIVISIONS = (VERTEBRATES, "plants", "metazoa", "fungi", "protists")
ALIGNMENTS = {"protein": "aa.fasta.gz", "cds": "cds.fasta.gz"}
"""The ending of the file that holds each kind of alignment."""
_VERTEBRATES_URL = "https://ftp.ensembl.org/pub"
_OTHER_DIVISIONS_URL = "https://ftp.ebi.ac.uk/pub/ensemblgenomes"
_COMPARA_URL = "https://raw.githubusercontent.com/Ensembl/ensembl-compara/release"
# The paths of each division's species tree in Compara's repository, by the first release that has it there. The plants'
# gene trees were built in the topology, which has polytomies. Their tree with branch lengths serves if that is gone.
_SPECIES_TREES = {
    VERTEBRATES: {
        99: ["conf/vertebrates/species_tree.branch_len.nw"],
        96: ["scripts/pipeline/species_tree.vertebrates.branch_len.nw"],
        92: ["scripts/pipeline/species_tree.ensembl.branch_len.nw"],
        79: ["scripts/pipeline/species_tree.ensembl.topology.nw"],
    },
    "plants": {99: ["conf/plants/species_tree.topology.nw", "conf/plants/species_tree.branch_len.nw"]},
}
# From this release on, the dump is called "protein_default" and not "protein".
_FIRST_RENAMED_DUMP = 86
# The other divisions number their folders this much lower than the Ensembl release that their files are named after.
_DIVISION_OFFSET = 53


class Remote(NamedTuple):
    """A file to download."""

    urls: list[str]
    """They are tried in order, for as long as the server has no such file."""
    md5_lists: list[str]
    """The URLs of lists that may give the file's checksum."""

    @property
    def name(self) -> str:
        return self.urls[0].partition("?")[0].rstrip("/").rpartition("/")[2]


@dataclass(frozen=True)
class EnsemblRelease:
    release: int = setting(87, "integer", "fetch", "Ensembl release", minimum=70)
    ensembl_url: str = setting(_VERTEBRATES_URL, "string", "fetch", "Base URL of Ensembl or a mirror, above release-N/")
    division: str = setting(VERTEBRATES, "string", "fetch", "Division of Ensembl", enum=list(DIVISIONS))
    division_release: int | None = setting(
        None,
        "integer",
        "fetch",
        f"The N of the folder release-N/; outside the vertebrates it is {_DIVISION_OFFSET} below 'release'",
        minimum=1,
    )
    ensembl_sequences: str = setting(
        "none",
        "string",
        "fetch",
        "Also fetch the release's protein or cds alignments, or the peptides of all isoforms",
        enum=["none", *ALIGNMENTS, "isoforms"],
    )

    def folder_url(self) -> str:
        """The URL of the folder release-N."""
        base_url = self.ensembl_url
        number = self.release
        if self.division != VERTEBRATES:
            number -= _DIVISION_OFFSET
            if base_url == _VERTEBRATES_URL:
                base_url = f"{_OTHER_DIVISIONS_URL}/{self.division}"
        return f"{base_url.rstrip('/')}/release-{self.division_release or number}"

    def other_folder_urls(self) -> list[str]:
        """The folders of the same release in the divisions from which this one borrows species, the likeliest first.

        On a mirror they are sought as Ensembl Genomes lays them out, and the vertebrates under the mirror's own URL.
        """
        others = [division for division in DIVISIONS if division != self.division]
        top, _, last_part = self.ensembl_url.rstrip("/").rpartition("/")
        urls = []
        for division in others if self.division != VERTEBRATES else ():
            base_url = self.ensembl_url
            if base_url != _VERTEBRATES_URL and last_part == self.division:
                base_url = top if division == VERTEBRATES else f"{top}/{division}"
            number = None if division == VERTEBRATES else self.division_release
            urls.append(replace(self, division=division, ensembl_url=base_url, division_release=number).folder_url())
        return [url for url in dict.fromkeys(urls) if url != self.folder_url()]

    def dump(self, ending: str = "nhx.emf.gz") -> Remote:
        """The protein trees or, with another ending, their alignments. The release's own name is tried first."""
        folder = f"{self.folder_url()}/emf/ensembl-compara/homologies"
        stems = ["protein_default", "protein"]
        md5_lists = ["MD5SUM", "MD5SUM.protein_trees"]
        if self.release < _FIRST_RENAMED_DUMP:
            stems.reverse()
            md5_lists.reverse()
        return Remote(
            [f"{folder}/Compara.{self.release}.{stem}.{ending}" for stem in stems],
            [f"{folder}/{name}" for name in md5_lists],
        )

    def species_tree(self) -> Remote:
        for first_release, paths in _SPECIES_TREES.get(self.division, {}).items():
            if self.release >= first_release:
                return Remote([f"{_COMPARA_URL}/{self.release}/{path}" for path in paths], [])
        site = "Ensembl" if self.division == VERTEBRATES else f"Ensembl {self.division.capitalize()}"
        raise DuorecError(
            f"No species tree is known for {site} release {self.release}. Set 'species_tree' to a path or URL,"
            " and 'prune_species' to true."
        )
