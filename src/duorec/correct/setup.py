"""A corrector for given settings, with its prices estimated and its kernels loaded."""

from collections.abc import Iterable
from contextlib import suppress

from ..errors import FamilyError
from ..prepare.assign import Assigner, Maps
from ..prepare.family import prepare_family
from ..prepare.species import SpeciesTree, build_species_tree
from ..read.newick import ParsedTree
from ..read.record import Record
from ..settings import Settings
from .corrector import Corrector, starting_point
from .search import Problem
from .support import Calibration, SupportModel, calibrate

_TOY_SPECIES = b"((((a,b),c),d),e);"
_IMPROVABLE = b"((a_1:1,(b_1:1,d_1:1):1):1,((a_2:1,c_1:1):1,e_1:1):1);"
_UNROOTED, _POLYTOMY = b"(a_1,c_1,(b_1,a_2));", b"(a_1,c_1,b_1,a_2);"


def calibrate_on(
    sample: Iterable[Record], species: SpeciesTree, maps: Maps, settings: Settings, support_scale: int
) -> Calibration:
    assigner, prepared = Assigner(species.leaf_names, maps), []
    for record in sample:
        with suppress(FamilyError):  # It is reported when its turn comes.
            family = prepare_family(record, species, assigner, settings)
            prepared.append((family, *starting_point(Problem(family, family.tree, species, settings))))
    return calibrate(prepared, species, settings, support_scale)


def new_corrector(settings: Settings, species: SpeciesTree, maps: Maps, calibration: Calibration | None) -> Corrector:
    warm_up(settings)
    return Corrector(settings, species, maps, SupportModel(calibration, species, settings) if calibration else None)


def warm_up(settings: Settings, every_input: bool = False) -> None:
    """Correct toy families, so that loading or compiling the kernels is not timed as a real family's work."""
    species = build_species_tree(ParsedTree(_TOY_SPECIES), "")
    records = [Record("", _IMPROVABLE)]
    if every_input:
        records += [Record("", _UNROOTED), Record("", _POLYTOMY, sequences=b"\nSEQ a a_1")]
    # With no trust in the input, method support is sure to move something too.
    toy, maps = Settings(method=settings.method, exact_genes=4, trust=0), Maps()
    for record in records:
        record.parse(toy.max_leaves, one_a_line=False)
    if settings.has_proteins:
        maps.gene_of = {leaf: leaf for record in records for leaf in record.labels()}
        maps.gene_of |= {"a_2": "a_1"} if toy.method != "paper" else {}
    model = None
    if toy.method == "support":
        model = SupportModel(calibrate_on(records, species, maps, toy, 100), species, toy)
    for record in records:
        Corrector(toy, species, maps, model).correct(record)
