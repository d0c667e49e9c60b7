"""The rewards of method `joint`, as weighted sums of features: equations (40) and (41) of docs/model.md."""

import json
from pathlib import Path

import numpy as np

from ..kernels.compiler import Array
from .features import FEATURES, SplitFeatures
from .splits import tabulate_rewards

WEIGHTS_FILE = Path(__file__).with_name("weights.json")
"""The fitted weights, and the names of the sets that fitted them. scripts/fit_joint_constants.py writes the file."""

# A branch of the input can speak against its own split only this much, however the features extrapolate.
_LEAST_INPUT_REWARD = -2.0
# Each unit of `trust` above 1 adds at least this much to every split of the input.
_LEAST_TRUSTED_REWARD = 0.05


def shipped_weights() -> Array:
    """Return the fitted weight of each of FEATURES."""
    weights = json.loads(WEIGHTS_FILE.read_bytes())["weights"]
    return np.array([weights[name] for name in FEATURES])


def row_rewards(features: SplitFeatures, weights: Array) -> Array:
    """Return the reward of each row of features: equation (40)."""
    rewards = (features.rows * weights).sum(axis=1)
    return np.where(features.is_input_branch, np.maximum(rewards, _LEAST_INPUT_REWARD), rewards)


def trusted_reward_table(features: SplitFeatures, weights: Array, trust: float = 1) -> Array:
    """Return the table of a family's rewards, scaled by the setting `trust`: equation (41)."""
    rewards = row_rewards(features, weights)
    # `trust` is trust in the input's own splits. Above 1 it raises each of those, and none of the clock's.
    bonus = max(trust - 1, 0) * np.maximum(rewards, _LEAST_TRUSTED_REWARD) * features.is_input_branch
    return tabulate_rewards(features.keys, min(trust, 1) * rewards + bonus)
