"""Method `joint`: one probabilistic model of duplication, loss, transfer and deep coalescence."""

from dataclasses import dataclass

from ...setting_rules import input_path, setting
from .. import Method
from ..support import SupportOptions

EVENTS = ("duplication", "transfer", "coalescence")


@dataclass(frozen=True)
class JointOptions(SupportOptions):
    events: tuple[str, ...] = setting(
        ("auto",), "array", "correct", "the events that may happen besides loss", items={"enum": ["auto", *EVENTS]}
    )
    completeness: str | None = input_path("table of species and the share of their genes that is known")


METHOD = Method(
    "joint",
    JointOptions,
    summary="takes the most probable branches under a model of gene evolution and the evidence for each tree",
    seconds_per_leaf=1e-3,
    lowers_double_cost=False,
    fits=True,
    fit_threads=8,
    is_probabilistic=True,
    uses_alignments=True,
)
