"""Whether the families' likelihoods tell several species trees apart."""

from typing import NamedTuple

import numpy as np

from ..kernels.compiler import Array

_RESAMPLES = 10_000


class Difference(NamedTuple):
    """How a species tree compares with the one that has the highest likelihood."""

    log_likelihood: float
    difference: float
    standard_error: float
    families_better: int
    families_worse: int
    p_value: float
    """That of Shimodaira and Hasegawa (1999), which allows for the best tree having been picked afterwards."""


def differences(log_likelihoods: Array, seed: int) -> list[Difference]:
    """The array has a row for each tree and a column for each family. Whole families are resampled."""
    family_count = log_likelihoods.shape[1]
    totals = log_likelihoods.sum(axis=1)
    excess = log_likelihoods - log_likelihoods[totals.argmax()]
    # Centring makes all trees equally good, which is the null hypothesis.
    centred = excess - excess.mean(axis=1, keepdims=True)
    rng = np.random.default_rng(seed)
    resampled = np.array(
        [centred[:, rng.integers(family_count, size=family_count)].sum(axis=1) for _ in range(_RESAMPLES)]
    )
    as_far_behind = (resampled - resampled.max(axis=1, keepdims=True) <= excess.sum(axis=1)).sum(axis=0)
    return [
        Difference(
            log_likelihood=float(total),
            difference=float(of_tree.sum()),
            standard_error=float(of_tree.std() * np.sqrt(family_count)),
            families_better=int((of_tree > 0).sum()),
            families_worse=int((of_tree < 0).sum()),
            p_value=(1 + int(count)) / (1 + _RESAMPLES),
        )
        for total, of_tree, count in zip(totals, excess, as_far_behind, strict=True)
    ]
