"""The names of the files in a results folder."""

from collections.abc import Collection, Iterable
from pathlib import Path

from .settings import Settings

RUN_RECORD = "run.json"
FAMILIES, MOVES, DROPPED = "families.tsv", "moves.tsv", "dropped_leaves.tsv"
CORRECTED, STARTING, PROTEINS = "corrected.nhx.gz", "starting.nhx.gz", "proteins.nhx.gz"
SPECIES_TREE, SPECIES_EVENTS = "reconciled_species.nwk", "species_events.tsv"
TABLE1 = ("table1.tsv", "table1.md", "table1.tex")
REPORT, PLOT_FOLDER = "report.html", "plots"
FOLDER_MARK = ".made-by-duorec"
PLOTS = ("by_size", "losses", "time", "species_tree")
EXPORT_FILES = {
    "newick": "corrected.nwk",
    "phyloxml": "corrected.phyloxml",
    "recphyloxml": "corrected.recphyloxml",
    "families": "families",
    "homology": "homology.tsv.gz",
}


def core_files(settings: Settings) -> list[str]:
    """What every run with these settings writes."""
    names = [FAMILIES, CORRECTED, STARTING, *TABLE1, MOVES, SPECIES_EVENTS, SPECIES_TREE, RUN_RECORD]
    return names + [PROTEINS] * settings.has_proteins + [DROPPED] * (settings.unknown_species == "drop")


def workflow_files(settings: Settings) -> list[str]:
    """The record of the run comes last, so that it vouches for the rest."""
    plots = [f"{PLOT_FOLDER}/{name}.{kind}" for name in PLOTS for kind in ("svg", "pdf")]
    return [REPORT, *plots, *sorted(core_files(settings), key=RUN_RECORD.__eq__)]


def lies_in(given: str, outputs: Iterable[Path]) -> bool:
    """Whether replacing or removing these files and folders would destroy an input."""
    return any(Path(given).resolve().is_relative_to(output.resolve()) for output in outputs)


def earlier_extras(folder: Path, written: Collection[str], settings: Settings) -> list[Path]:
    """Optional outputs of an earlier run that this one does not replace, and that would pass for its own.

    Folders are taken only if they bear our mark, and inputs never.
    """
    paths = (folder / name for name in (PROTEINS, DROPPED, REPORT, PLOT_FOLDER, *EXPORT_FILES.values()))
    return [
        path
        for path in paths
        if path.name not in written
        and (path.is_file() or (path / FOLDER_MARK).exists())
        and not any(lies_in(given, [path]) for given in settings.input_paths().values())
    ]
