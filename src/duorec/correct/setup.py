"""A corrector for given settings, with its prices estimated and its kernels loaded."""

import dataclasses
import re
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

_PLAIN = b"((a__a,((b__b,c__d),(d__a,g__c)))9,(e__e,f__b));"
_UNROOTED, _POLYTOMY = b"(a__a,b__c,(c__b,d__a));", b"(a__a,b__c,c__b,d__a);"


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
    """Correct a toy family, so that loading or compiling the kernels is not timed as a real family's work."""
    species = build_species_tree(ParsedTree(b"((((a,b),c),d),e);"), "")
    records = [Record("", _PLAIN)]
    if every_input:
        records += [Record("", _UNROOTED), Record("", _POLYTOMY, sequences=b"\nSEQ a a__a")]
    toy = Settings(method=settings.method, exact_genes=4)
    isoforms = {"a__a": "d__a"} if settings.method != "paper" else {}
    for record in records:
        record.text = re.sub(rb"(?=[,)])", b":1", record.text)
        record.parse(toy.max_leaves, one_a_line=False)
    maps = Maps(gene_of={leaf: leaf for leaf in records[0].labels()} | isoforms if settings.has_proteins else None)
    calibration = calibrate_on(records, species, maps, toy, 100) if toy.method == "support" else None
    model = SupportModel(calibration, species, dataclasses.replace(toy, trust=0)) if calibration else None
    for record in records:
        Corrector(toy, species, maps, model).correct(record)
