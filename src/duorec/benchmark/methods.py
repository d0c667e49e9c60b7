"""Every method on every reference set, in one table."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

import numpy as np
from scipy.stats import mannwhitneyu

from ..analysis.compare import compare
from ..dataset.reference_set import ReferenceSet
from ..io.families import read_trees
from ..kernels.compiler import Array
from ..methods import methods
from ..run.local import correct_all
from ..settings import Settings
from ..store.layout import CORRECTED, STARTING
from ..store.reader import Results
from .claims import calibration_error, split_claims
from .timing import Row

_EVENTS = ("duplications", "losses", "transfers", "coalescences")


def all_methods(folders: Sequence[str], real: Collection[str], cores: int, scratch: Path) -> Iterator[Row]:
    """The column `even_families` is the distance of the families that fitted no constant."""
    yield "set", "data", "method", "mean_rf", "even_families", "worse", *_EVENTS, "calibration_error", "ranking"
    for folder in map(Path, folders):
        reference = ReferenceSet.read(folder)
        data = "real" if reference.name in real else "simulated"
        yield from ((reference.name, data, *row) for row in _rows_of_set(reference, folder, cores, scratch))


def distances(trees: Path, truth: str) -> Array:
    """For each family, the normalised unrooted Robinson-Foulds distance to its true tree."""
    comparisons = compare(read_trees(str(trees)), read_trees(truth))
    return np.array([comparison.distance.normalised for comparison in comparisons if comparison.distance])


def calibration(results: Results, truth: str) -> tuple[float, float]:
    """The calibration error of P= in ten equal bins, and how often P= ranks a true branch above a false one."""
    claims = list(split_claims(results, truth))
    probability, is_true = np.array(claims).T
    of_true = probability[is_true > 0]
    of_false = probability[is_true == 0]
    return calibration_error(claims), float(mannwhitneyu(of_true, of_false).statistic / len(of_true) / len(of_false))


def _runs(reference: ReferenceSet, folder: Path) -> Iterator[tuple[str, Settings]]:
    """Each method without alignments, the probabilistic ones last. Then those that use alignments, with them."""
    subgenomes = folder / "subgenomes.nwk"
    plain = {}
    for method in sorted(methods().values(), key=lambda method: method.gives_probabilities):
        plain[method.name] = Settings.from_mapping(reference.inputs | {"method": method.name})
        if method.takes_polyploids and subgenomes.exists():
            plain[method.name] = plain[method.name].changed(species_tree=subgenomes)
    yield from plain.items()
    for name, settings in plain.items():
        if settings.method.uses_alignments and reference.alignments:
            yield f"{name}, alignments", settings.changed(alignments=reference.alignments)


def _rows_of_set(reference: ReferenceSet, folder: Path, cores: int, scratch: Path) -> Iterator[Row]:
    before = None
    for name, settings in _runs(reference, folder):
        correct_all(settings, scratch, cores)
        results = Results(scratch)
        accuracy = ["", "", ""]
        calibrated = ["", ""]
        if reference.truth:
            if before is None:
                before = distances(scratch / STARTING, reference.truth)
                yield "input", f"{before.mean():.3f}", f"{before[1::2].mean():.3f}"
            after = distances(scratch / CORRECTED, reference.truth)
            accuracy = [f"{after.mean():.3f}", f"{after[1::2].mean():.3f}", f"{(after > before).mean():.0%}"]
            if settings.method.gives_probabilities:
                calibrated = [f"{figure:.3f}" for figure in calibration(results, reference.truth)]
        yield name, *accuracy, *(results.families[f"{event}_after"].sum() for event in _EVENTS), *calibrated
