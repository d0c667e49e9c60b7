"""The public functions. Trees go in and come out as Newick or NHX text."""

import csv
import io
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .compare import Distance, distance
from .correct.outcome import FAMILY_COLUMNS, MOVE_COLUMNS
from .correct.setup import calibrate_on, new_corrector
from .errors import DuorecError
from .prepare import subtrees as algorithm_2
from .prepare.assign import Assigner, Maps
from .prepare.species import SpeciesTree, build_species_tree
from .prepare.survey import Surveyor
from .read.newick import ParsedTree
from .read.record import Record
from .scoring import Reconciliation, score
from .settings import Settings

if TYPE_CHECKING:
    import pandas as pd

    from .report.homology import Homolog

StrPath = str | os.PathLike[str]
Names = Mapping[str, str] | None


@dataclass(frozen=True)
class Correction:
    gene_tree: str
    """The corrected tree, in NHX."""
    starting_tree: str
    protein_tree: str | None
    """With a gene map or subtrees: the labelled protein tree."""
    cost_before: int
    cost_after: int
    modified: bool
    optimal: bool
    row: dict[str, Any]
    """The family's row of families.tsv."""
    moves: list[dict[str, Any]]
    """Its rows of moves.tsv."""


def _record(what: str, trees: str | Iterable[str], settings: Settings) -> Record:
    lines = [trees] if isinstance(trees, str) else list(trees)
    record = Record(what, "\n".join(" ".join(line.splitlines()) for line in lines).encode(), "family")
    record.parse(settings.max_leaves, one_a_line=True)
    if record.fault:
        raise DuorecError(f"{what}: {record.fault}.")
    return record


def _parsed(what: str, trees: str | Iterable[str]) -> list[ParsedTree]:
    return _record(what, trees, Settings()).trees()


def _species(text: str, settings: Settings, keep: list[str] | None = None) -> SpeciesTree:
    tree = _parsed("species tree", text)[0]
    return build_species_tree(tree, "species tree", keep, settings.resolve_species_tree)


def _move(fields: list[str]) -> dict[str, Any]:
    return {
        column: int(field) if field and column.endswith(("move", "_genes", "saved")) else field or None
        for column, field in zip(MOVE_COLUMNS, fields, strict=True)
    }


def correct_files(trees: StrPath | None, species_tree: StrPath, out: StrPath, **settings: Any) -> "pd.DataFrame":
    """Do what `duorec correct` does, and return families.tsv. `trees` is None if `subtrees` is among the settings."""
    from .report.results import Results
    from .single_process import correct_all

    correct_all(Settings.from_mapping({**settings, "trees": trees, "species_tree": species_tree}), Path(out))
    return Results(Path(out)).families


def correct_tree(
    tree: str | Iterable[str], species_tree: str, *, species_map: Names = None, gene_map: Names = None, **settings: Any
) -> Correction:
    """Correct one protein tree, or one family given as a list of its maximal creation-free subtrees."""
    if unusable := [key for key in Settings.from_mapping(settings).input_paths() if key in settings]:
        raise DuorecError(f"Setting '{unusable[0]}' names a file, and works only with correct_files.")
    chosen = Settings.from_mapping(settings | ({} if isinstance(tree, str) else {"subtrees": "subtrees"}))
    record, maps = _record("tree", tree, chosen), Maps(species_map or {}, gene_map)
    surveyor = Surveyor(Assigner(_parsed("species tree", species_tree)[0].labels, maps), chosen, keep_sample=False)
    next(surveyor.watch([record]))
    survey, calibration = surveyor.survey(), None
    species = _species(species_tree, chosen, survey.species if chosen.prune_species and survey.species else None)
    if chosen.method == "support":
        calibration = calibrate_on([record], species, maps, chosen, survey.support_scale(chosen))
    outcome = new_corrector(chosen, species, maps, calibration).correct(record)
    row: dict[str, Any] = dict(zip(FAMILY_COLUMNS, outcome.row, strict=True))
    if row["status"] != "ok":
        raise DuorecError(row["reason"])
    return Correction(
        outcome.corrected.decode().rstrip(),
        outcome.starting.decode().rstrip(),
        outcome.proteins.decode().rstrip() or None,
        row["cost_before"],
        row["cost_after"],
        row["modified"] == "true",
        row["optimal"] == "true",
        row,
        [_move(fields) for fields in csv.reader(io.StringIO(outcome.moves), delimiter="\t")],
    )


def reconcile_trees(
    gene_tree: str,
    species_tree: str,
    protein_tree: str | None = None,
    *,
    species_map: Names = None,
    gene_map: Names = None,
) -> Reconciliation:
    """The events, losses and all nine costs of the trees as they are."""
    settings = Settings()
    genes = _record("gene tree", gene_tree, settings)
    proteins = None if protein_tree is None else _record("protein tree", protein_tree, settings)
    return score(genes, proteins, _species(species_tree, settings), Maps(species_map or {}, gene_map), settings)


def homologs(results: StrPath, *, families: Iterable[str] = (), species: Iterable[str] = ()) -> Iterator["Homolog"]:
    """The pairs of genes, and of proteins, in a finished run, one at a time."""
    from .report import homology
    from .report.results import Results

    families, species = ([names] if isinstance(names, str) else list(names) for names in (families, species))
    return homology.homologs(Results(Path(results)), families, species)


def rebuild_protein_tree(subtrees: Iterable[str]) -> str:
    """Algorithm 2. Creations are tagged Ev=Creat, and a run of adjacent ones is one node with several children."""
    trees = _parsed("subtrees", subtrees)
    return algorithm_2.rebuild(trees, {}, Settings().max_leaves).source.decode().removeprefix("[&R]")


def creation_free_subtrees(protein_tree: str, *, limit: int = algorithm_2.MOST_SUBTREES) -> list[str]:
    """The maximal creation-free subtrees of a tree with Ev=Creat tags. More than `limit` of them is an error."""
    return list(algorithm_2.enumerate_subtrees(_parsed("protein tree", protein_tree)[0], limit))


def span_partition(subtrees: Iterable[str]) -> dict[tuple[int, ...], list[str]]:
    """The proteins, grouped by the positions (from 0) of the subtrees that hold them."""
    return algorithm_2.group_by_span(_parsed("subtrees", subtrees))


def rf_distance(first: str, second: str, *, rooted: bool = False) -> Distance:
    """The Robinson-Foulds distance of two trees on the same leaves."""
    return distance(_parsed("first tree", first)[0], _parsed("second tree", second)[0], rooted)
