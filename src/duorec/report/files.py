"""The result files, as the page lists them."""

from ..store import layout
from ..store.reader import Results

_DESCRIPTIONS = {
    layout.FAMILIES: "A row for each family",
    layout.GENES: "The species, names and position of each gene",
    layout.CORRECTED: "The corrected gene trees",
    layout.STARTING: "The trees before correction",
    layout.PROTEINS: "The protein trees",
    layout.ISOFORM_GROUPS: "Groups of orthologous isoforms",
    layout.ALIGNED: "The alignments that were made",
    layout.MOVES: "What moved in each family",
    layout.ODDITIES: "What is odd in the flagged families",
    layout.SPECIES_EVENTS: "Events on each species branch",
    layout.SPECIES_TREE: "The species tree as it was used",
    layout.INFERRED_SPECIES: "The inferred species tree, with its supports",
    layout.SUGGESTED_SPECIES: "The species tree that the families prefer to the given one",
    layout.SPECIES_TEST: "The families' votes on each branch of the species tree",
    layout.SPECIES_ROOTS: "The plausible roots of the species tree",
    layout.TRANSFERS: "Transfers by donor and recipient",
    layout.RESOLUTIONS: "How the gene trees resolve each species branch",
    layout.SUBGENOMES: "The subgenome of each gene of a polyploid",
    layout.POSTERIORS: "Each family's posterior, from which 'duorec sample' draws trees",
    layout.MODEL: "The fitted model, for the setting 'model' of a later run",
    layout.GENE_ORDER: "How far the trees agree with gene order, before and after",
    layout.GENE_ORDER_FAMILIES: "The same for each family",
    layout.DOUBLINGS: "The branches that were tried for a whole-genome duplication",
    layout.DROPPED: "Leaves of unknown species",
    layout.MENDED: "What was changed in the subtrees",
    **dict.fromkeys(layout.TABLE1, "The paper's Table 1"),
    layout.RUN_RECORD: "Settings, checksums, rates and warnings",
    layout.INDEX: "Lets commands find one family quickly",
}


def result_files(results: Results) -> list[tuple[str, str]]:
    """Return the name and description of each file that the run wrote, and then of each plot."""
    run_files = [(name, text) for name, text in _DESCRIPTIONS.items() if (results.folder / name).exists()]
    plots = [(name, "A plot") for name in layout.REPORT_FILES if name != layout.REPORT]
    return run_files + plots
