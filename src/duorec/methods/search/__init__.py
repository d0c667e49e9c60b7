"""Method `search`: the gene tree of least double cost."""

from dataclasses import dataclass

from ...setting_rules import setting
from .. import Method, SearchingOptions


@dataclass(frozen=True)
class SearchOptions(SearchingOptions):
    exact_genes: int = setting(
        12, "integer", "correct", "solve families of up to this many genes exactly", minimum=0, maximum=18
    )

    @property
    def work_factor(self) -> float:
        return float(self.effort * 3 ** max(0, self.exact_genes - 14))


METHOD = Method(
    "search",
    SearchOptions,
    summary="looks for the gene tree of least double cost",
    seconds_per_leaf=1e-4,
    lowers_double_cost=True,
)
