"""Method `joint`: one probabilistic model of duplication, loss, transfer and deep coalescence.

docs/joint.md describes the method for its users, and docs/model.md has the equations that the code cites by number.
"""

from dataclasses import dataclass

from ...errors import DuorecError
from ...evidence.options import EvidenceOptions
from ...options import EffortOptions, input_path, setting
from .. import Method

EVENTS = ("duplication", "transfer", "coalescence")
SCAN = "scan"


@dataclass(frozen=True)
class JointOptions(EvidenceOptions, EffortOptions):
    events: tuple[str, ...] = setting(
        ("auto",), "array", "correct", "the events that may happen besides loss", items={"enum": ["auto", *EVENTS]}
    )
    wgd: tuple[str, ...] = setting(
        (), "array", "correct", f"branches with a whole-genome duplication, or {SCAN} to look for such branches"
    )
    completeness: str | None = input_path("table of species and the share of their genes that is known")
    model: str | None = input_path("model.json of an earlier run, to use its rates and fit none")

    def __post_init__(self) -> None:
        if "auto" in self.events and len(set(self.events)) > 1:
            raise DuorecError("'events' takes either 'auto' or a list of events, such as duplication,transfer.")


METHOD = Method(
    "joint",
    JointOptions,
    summary="takes the most probable branches under a model of gene evolution and the evidence for each tree",
    seconds_per_leaf=1e-3,
    lowers_double_cost=False,
    seconds_to_compile=30,
    fits=True,
    most_genes_fitted=15_000,
    fit_threads=8,
    models_conflict=True,
    gives_probabilities=True,
    takes_polytomies=True,
    takes_polyploids=True,
    uses_alignments=True,
    uses_gene_order=True,
)
