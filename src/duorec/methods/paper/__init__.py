"""Method `paper`: Algorithm 1 of Kuitche, Lafond and Ouangraoua."""

from ...options import MethodOptions
from .. import Method

METHOD = Method(
    "paper",
    MethodOptions,
    summary="moves subtrees where that lowers the double cost, by Algorithm 1 of Kuitche et al. (2016)",
    seconds_per_leaf=5e-6,
    lowers_double_cost=True,
    is_the_papers=True,
)
