"""Whether the probabilities of method `joint` come true as often as they say, and whether `effort` moves them."""

import dataclasses
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean

from ..dataset.reference_set import ReferenceSet
from ..errors import DuorecError
from ..run.local import correct_all
from ..settings import Settings
from ..simulate import dataset
from ..simulate.parameters import Simulation
from ..store.reader import Results
from .claims import Claim, calibration_error, pair_claims, route_claims, split_claims, transfer_claims
from .timing import Row

_FAMILIES = Simulation(families=300, seed=20, smallest=4, largest=80, columns=0)
_SIMULATIONS = {
    "duplication": _FAMILIES,
    "transfer": dataclasses.replace(_FAMILIES, transfer_rate=0.001),
    "coalescence": dataclasses.replace(_FAMILIES, coalescence_time=8),
}
_HIGHER_EFFORT = 5
# Most claims are nearly certain, which hides errors in the others. So those below this have a column of their own.
_NEARLY_CERTAIN = 0.95


def calibration(folders: Sequence[str], settings: Settings, cores: int, scratch: Path) -> Iterator[Row]:
    """Score the reference sets in `folders`, or else three simulated sets. `settings` may name the events."""
    given = [Path(folder) for folder in folders]
    for folder in given:
        if not ReferenceSet.read(folder).truth:
            raise DuorecError(f"{folder}: the calibration needs a reference set with true trees.")
    yield (
        "set",
        "quantity",
        "claims",
        "mean_probability",
        "share_true",
        "calibration_error",
        f"error_below_{_NEARLY_CERTAIN}",
        f"change_of_mean_at_effort_{_HIGHER_EFFORT}",
    )
    for folder in given or _simulated_sets(scratch):
        usual = _claims(folder, settings, cores, scratch / "out")
        laborious = _claims(folder, settings.changed(effort=_HIGHER_EFFORT), cores, scratch / "out")
        for quantity, claims in usual.items():
            if claims:
                yield folder.name, quantity, *_figures(claims, laborious[quantity])


def _simulated_sets(scratch: Path) -> Iterator[Path]:
    for name, simulation in _SIMULATIONS.items():
        folder = scratch / f"simulated_{name}"
        dataset.simulate(simulation, folder)
        yield folder


def _claims(folder: Path, settings: Settings, cores: int, out: Path) -> dict[str, list[Claim]]:
    """Correct a set. Only the sets of `duorec simulate` have true events, and the others have only true splits."""
    reference = ReferenceSet.read(folder)
    assert reference.truth is not None
    correct_all(settings.changed(**reference.inputs, method="joint"), out, cores)
    results = Results(out)
    claims = {"splits": list(split_claims(results, reference.truth))}
    histories = folder / dataset.TRUE_HISTORIES
    if histories.is_file():
        claims["transfers"] = list(transfer_claims(results, str(histories)))
        claims["routes"] = list(route_claims(results, str(histories)))
        claims["pairs"] = list(pair_claims(results, str(histories)))
    return claims


def _mean_probability(claims: list[Claim]) -> float:
    return fmean(claim.probability for claim in claims)


def _figures(claims: list[Claim], at_higher_effort: list[Claim]) -> Row:
    doubtful = [claim for claim in claims if claim.probability < _NEARLY_CERTAIN]
    return (
        len(claims),
        f"{_mean_probability(claims):.3f}",
        f"{fmean(claim.is_true for claim in claims):.3f}",
        f"{calibration_error(claims):.3f}",
        f"{calibration_error(doubtful):.3f}" if doubtful else "",
        f"{_mean_probability(at_higher_effort) - _mean_probability(claims):+.4f}" if at_higher_effort else "",
    )
