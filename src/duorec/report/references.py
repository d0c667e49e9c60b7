"""The works that a methods paragraph may cite, as text and as BibTeX."""

from typing import NamedTuple

_MBE = "Molecular Biology and Evolution"
# BibTeX itself knows only ASCII.
_IN_LATEX = str.maketrans({"ö": r"{\"o}", "ő": r"{\H{o}}", "é": r"{\'e}", "í": r"{\'i}", "ñ": r"{\~n}", "–": "--"})


class Reference(NamedTuple):
    key: str
    authors: str
    """Each is a surname and initials, and they are parted by commas. "others" stands for those who are not listed."""
    year: int
    title: str
    journal: str
    volume: str = ""
    pages: str = ""

    def _names(self) -> list[tuple[str, str]]:
        parts = (author.rpartition(" ") for author in self.authors.split(", "))
        return [(surname, initials) if surname else (initials, "") for surname, _, initials in parts]

    def citation(self) -> str:
        """Return the form that stands in a sentence, such as "Morel et al. 2020"."""
        surnames = [surname for surname, _ in self._names()]
        return f"{' and '.join(surnames) if len(surnames) < 3 else surnames[0] + ' et al.'} {self.year}"

    def as_text(self) -> str:
        place = f"{self.journal} {self.volume}:{self.pages}" if self.volume else self.journal
        return f"{self.authors.replace('others', 'et al.')} ({self.year}). {self.title}. {place}."

    def as_bibtex(self) -> str:
        authors = (f"{surname}, {'. '.join(initials)}." if initials else surname for surname, initials in self._names())
        fields = {"author": " and ".join(authors), "title": f"{{{self.title}}}", "journal": self.journal}
        fields |= {"year": str(self.year), "volume": self.volume, "pages": self.pages}
        lines = "".join(f"  {name} = {{{value.translate(_IN_LATEX)}}},\n" for name, value in fields.items() if value)
        return f"@article{{{self.key},\n{lines}}}\n"


DOUBLE_RECONCILIATION = Reference(
    "kuitche2016",
    "Kuitche E, Lafond M, Ouangraoua A",
    2016,
    "Reconstructing protein and gene phylogenies by extending the framework of reconciliation",
    "arXiv:1610.09732",
)
LCA_RECONCILIATION = Reference(
    "goodman1979",
    "Goodman M, Czelusniak J, Moore GW, Romero-Herrera AE, Matsuda G",
    1979,
    "Fitting the gene lineage into its species lineage, a parsimony strategy illustrated by cladograms constructed"
    " from globin sequences",
    "Systematic Zoology",
    "28",
    "132–163",
)
AMALGAMATION = Reference(
    "szollosi2013",
    "Szöllősi GJ, Rosikiewicz W, Boussau B, Tannier E, Daubin V",
    2013,
    "Efficient exploration of the space of reconciled gene trees",
    "Systematic Biology",
    "62",
    "901–912",
)
UNDATED_MODEL = Reference(
    "morel2020",
    "Morel B, Kozlov AM, Stamatakis A, Szöllősi GJ",
    2020,
    "GeneRax: a tool for species-tree-aware maximum likelihood-based gene family tree inference under gene"
    " duplication, transfer, and loss",
    _MBE,
    "37",
    "2763–2774",
)
NODE_DISTANCES = Reference(
    "morel2022",
    "Morel B, Schade P, Lutteropp S, Williams TA, Szöllősi GJ, Stamatakis A",
    2022,
    "SpeciesRax: a tool for maximum likelihood species tree inference from gene family trees under duplication,"
    " transfer, and loss",
    _MBE,
    "39",
    "msab365",
)
WHOLE_GENOME_DUPLICATION = Reference(
    "rabier2014",
    "Rabier CE, Ta T, Ané C",
    2014,
    "Detecting and locating whole genome duplications on a phylogeny: a probabilistic approach",
    _MBE,
    "31",
    "750–762",
)
ENSEMBL = Reference(
    "herrero2016",
    "Herrero J, Muffato M, Beal K, others",
    2016,
    "Ensembl comparative genomics resources",
    "Database",
    "2016",
    "bav096",
)
KALIGN = Reference(
    "lassmann2020",
    "Lassmann T",
    2020,
    "Kalign 3: multiple sequence alignment of large datasets",
    "Bioinformatics",
    "36",
    "1928–1929",
)
VERY_FAST_TREE = Reference(
    "pineiro2020",
    "Piñeiro C, Abuín JM, Pichel JC",
    2020,
    "Very Fast Tree: speeding up the estimation of phylogenies for large alignments through parallelization and"
    " vectorization strategies",
    "Bioinformatics",
    "36",
    "4658–4659",
)
GAMMA_RATES = Reference(
    "yang1994",
    "Yang Z",
    1994,
    "Maximum likelihood phylogenetic estimation from DNA sequences with variable rates over sites: approximate methods",
    "Journal of Molecular Evolution",
    "39",
    "306–314",
)
MATRICES = {
    "LG": Reference(
        "le2008", "Le SQ, Gascuel O", 2008, "An improved general amino acid replacement matrix", _MBE, "25", "1307–1320"
    ),
    "WAG": Reference(
        "whelan2001",
        "Whelan S, Goldman N",
        2001,
        "A general empirical model of protein evolution derived from multiple protein families using a"
        " maximum-likelihood approach",
        _MBE,
        "18",
        "691–699",
    ),
    "JTT": Reference(
        "jones1992",
        "Jones DT, Taylor WR, Thornton JM",
        1992,
        "The rapid generation of mutation data matrices from protein sequences",
        "Computer Applications in the Biosciences",
        "8",
        "275–282",
    ),
}
