"""The choice of the events by method joint."""

import json
import re
from types import SimpleNamespace

import pytest
from test_joint import CONCORDANT, SORTED, TRANSFERRED

from duorec import DuorecError
from duorec.methods.joint import event_choice
from duorec.methods.joint.event_choice import BOTH, COALESCENCE, MISPLACED, PLAIN, TRANSFER, Trials, chosen_events


def trials_with(coalescence, transfer, misplaced, both, branches=1000):
    """Trials that have been made already, and had these gains for each branch."""
    gains = {PLAIN: 0, COALESCENCE: coalescence, TRANSFER: transfer, MISPLACED: misplaced, BOTH: both}
    fits = {key: SimpleNamespace(log_likelihood=gain * branches, branch_count=branches) for key, gain in gains.items()}
    return Trials(None, None, [], None, fits)


@pytest.mark.parametrize(
    ("trials", "expected"),
    [
        pytest.param(trials_with(0.01, 0.01, 0.01, 0.02), PLAIN, id="nothing gains"),
        pytest.param(trials_with(0.2, 0.1, 0.05, 0.21), COALESCENCE, id="transfer only mimics coalescence"),
        pytest.param(trials_with(0.2, 0.2, 0.2, 0.3), COALESCENCE, id="transfer only moves single genes"),
        pytest.param(trials_with(0.2, 0.2, 0.15, 0.3), TRANSFER, id="transfer moves clades"),
        pytest.param(trials_with(0.0, 0.2, 0.2, 0.2), TRANSFER, id="transfer alone explains the conflict"),
        pytest.param(trials_with(0.4, 0.4, 0.3, 0.8), BOTH, id="each event explains its own conflict"),
        pytest.param(trials_with(0.4, 0.4, 0.3, 0.8, branches=10), PLAIN, id="too few branches"),
    ],
)
def test_the_rules(trials, expected):
    assert chosen_events(trials, may_transfer=True) == expected


@pytest.fixture
def choice(correct, tmp_path):
    def run(trees, **settings):
        correct(trees, method="joint", **settings)
        return json.loads((tmp_path / "out" / "run.json").read_text())

    return run


def test_every_seed_has_the_same_events_and_rates(choice):
    trees = CONCORDANT * 20 + SORTED * 4 + TRANSFERRED * 6
    first, *others = (choice(trees, seed=seed)["calibration"] for seed in range(3))
    assert others == [first, first] and len(first["trials"]) > 2


def test_ensembls_vertebrates_get_transfer_only_if_it_is_named(choice):
    trees = CONCORDANT * 10 + TRANSFERRED * 20
    assert "transfer" in choice(trees)["calibration"]["events"]
    for number, gene in enumerate("abcdefx"):
        trees = trees.replace(f"{gene}__", f"ENSMUSP{number:011}__")
    unasked = choice(trees)["calibration"]
    assert "transfer" not in unasked["events"] and "Ensembl's vertebrates" in unasked["summary"]
    assert "transfer" in choice(trees, events="duplication,transfer")["calibration"]["events"]


def test_a_close_call_is_a_warning_with_the_totals_and_the_setting_of_each_choice(choice, monkeypatch):
    trees = CONCORDANT * 60 + SORTED * 40
    clear = choice(trees)
    assert not any("close call" in warning for warning in clear["warnings"])
    (gain,) = (t["gain_per_branch"] for t in clear["calibration"]["trials"] if set(t["events"]) == COALESCENCE)
    monkeypatch.setattr(event_choice, "_COALESCENCE_OVER_PLAIN", 0.9 * gain)
    (warning,) = (warning for warning in choice(trees)["warnings"] if "close call" in warning)
    assert re.search(
        r"events=coalescence,duplication gives 0 duplications, 0 losses, 0 transfers and 4\d deep", warning
    )
    assert re.search(r"events=duplication gives 4\d duplications, 12\d losses, 0 transfers and 0 deep", warning)


def test_families_too_small_to_learn_from_draw_a_warning(choice, tmp_path):
    record = choice("((a__human,b__chimp),c__rat);" * 3)
    assert any("those of the prior" in warning for warning in record["warnings"])
    assert "NaN" not in (tmp_path / "out" / "model.json").read_text()


def test_auto_cannot_be_mixed_with_named_events(choice):
    with pytest.raises(DuorecError, match="either 'auto' or a list"):
        choice(CONCORDANT, events="auto,transfer")
