"""Method `support`: overrule a branch only where the species tree outweighs the evidence for it."""

from dataclasses import dataclass

from ...setting_rules import setting
from .. import Method, SearchingOptions


@dataclass(frozen=True)
class SupportOptions(SearchingOptions):
    trust: float = setting(
        1.0, "number", "correct", "weight of the input against the species tree", minimum=0, maximum=1000
    )
    clock: bool = setting(True, "boolean", "correct", "use a molecular clock as far as the families bear one out")
    missing_support: float = setting(
        50.0, "number", "correct", "the support, from 0 to 100, of a branch without one", minimum=0, maximum=100
    )


METHOD = Method(
    "support",
    SupportOptions,
    summary="overrules a branch only where the duplications and losses that it needs outweigh its support",
    seconds_per_leaf=5e-5,
    lowers_double_cost=False,
    fits=True,
)
