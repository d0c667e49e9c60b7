"""The one recalibration of the posterior: the power to which it is tempered, by equation (45) of docs/model.md.

The rewards treat the branches of an input tree as independent witnesses, and so make the posterior too sure of itself.
An alignment and a sample of trees are evidence that needs no such correction.
"""

import json
from pathlib import Path

CALIBRATION_FILE = Path(__file__).with_name("calibration.json")
"""The fitted power, and the names of the sets that fitted it. scripts/fit_joint_constants.py writes the file."""


def shipped_power() -> float:
    return float(json.loads(CALIBRATION_FILE.read_bytes())["power"])
