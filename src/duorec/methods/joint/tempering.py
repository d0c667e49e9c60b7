"""The one recalibration of a posterior: the power to which it is tempered, by equation (44) of docs/model.md.

The rewards treat the branches of an input tree as independent witnesses, and the likelihood of an alignment takes the
rate of each column as known. Both make a posterior too sure of itself. A sample of trees is taken as it is.
"""

import json
from pathlib import Path
from typing import NamedTuple

CALIBRATION_FILE = Path(__file__).with_name("calibration.json")
"""The fitted powers, and the names of the sets that fitted them. scripts/fit_joint_constants.py writes the file."""


class TemperingPowers(NamedTuple):
    without_alignment: float
    with_alignment: float


def shipped_powers() -> TemperingPowers:
    return TemperingPowers(**json.loads(CALIBRATION_FILE.read_bytes())["powers"])
