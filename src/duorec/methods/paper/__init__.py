"""Method `paper`: Algorithm 1 of Kuitche, Lafond and Ouangraoua."""

from .. import Method, Options

METHOD = Method("paper", Options, seconds_per_leaf=5e-6, lowers_double_cost=True, is_the_papers=True)
