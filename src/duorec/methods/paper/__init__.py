"""Method `paper`: Algorithm 1 of Kuitche, Lafond and Ouangraoua."""

from .. import Method, Options

METHOD = Method(
    "paper",
    Options,
    summary="moves subtrees where that lowers the double cost, by Algorithm 1 of the paper",
    seconds_per_leaf=5e-6,
    lowers_double_cost=True,
    is_the_papers=True,
)
