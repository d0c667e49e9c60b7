"""Compile or load the kernels of a run beforehand, so that this is not timed as the work on some family."""

import logging

import numpy as np

from ..dataset.gene_maps import GeneMaps
from ..dataset.options import EVIDENCE
from ..gene_order.order import GeneOrder
from ..io.newick import parse_tree
from ..io.record import FamilyRecord
from ..kernels.compiler import compiling_alone
from ..placement.species_tree import GivenSpeciesTree
from ..runtime.messages import silenced
from ..runtime.parallel import in_this_process
from ..sequences.splice_graph import shared_columns
from ..settings import Settings
from ..values.alignment import Sequences
from . import pipeline
from .compilation import compilation_name, seconds_to_compile
from .inputs import RunInputs

log = logging.getLogger("duorec")
_TOY_SPECIES = b"((((a,b),c),d),e);"
_IMPROVABLE = b"((a_1:1,(b_1:1,d_1:1)10:1)20:1,((a_2:1,c_1:1)95:1,e_1:1):1);"
_UNROOTED = b"(a_1,c_1,(b_1,a_2)1/2);"
_POLYTOMY = b"(a_1,c_1,b_1,a_2);"
_TOY_NEIGHBOURS = 4
_SEQ_LINES = b"".join(b"\nSEQ %b %b 1 1 9 1 g NULL" % (leaf[:1], leaf) for leaf in (b"a_1", b"c_1", b"b_1", b"a_2"))


def compile_once(settings: Settings) -> bool:
    """Compile all that a run can need, unless that has been done on this machine. Return whether it was done now."""
    with compiling_alone(compilation_name(settings)) as is_needed:
        if is_needed:
            log.info(
                "Compiling the code for method %s, which takes up to about %d seconds. This is done only once.",
                settings.method.name,
                seconds_to_compile(settings),
            )
            _run_toy_families(settings, with_every_kind_of_tree=True)
    return is_needed


def load_kernels(settings: Settings) -> None:
    """Bring the kernels of a run into this process, from where forked workers inherit them."""
    if not compile_once(settings):
        _run_toy_families(settings, with_every_kind_of_tree=False)


def _toy_gene_order(records: list[FamilyRecord]) -> GeneOrder:
    """Each gene of the first family starts a chromosome of its own, on which the same other families follow."""
    gene_count = records[0].leaf_count()
    chromosome = np.array([0, *range(len(records), len(records) + _TOY_NEIGHBOURS)], np.int32)
    genes = np.arange(gene_count, dtype=np.int32)
    return GeneOrder(
        family_of_rank=np.tile(chromosome, gene_count),
        chromosome_of_rank=genes.repeat(len(chromosome)),
        first_label=np.array([0] + [gene_count] * len(records)),
        rank_of_label=genes * len(chromosome),
        is_marker=np.ones(chromosome[-1] + 1, bool),
        same_family_chance=0,
    )


def _run_toy_families(settings: Settings, with_every_kind_of_tree: bool) -> None:
    toy = Settings.from_mapping(
        {"method": settings.method.name, "gene_order": EVIDENCE, **settings.method.corrector().toy_settings}
    )
    records = [FamilyRecord("", _IMPROVABLE)]
    if with_every_kind_of_tree:
        records += [FamilyRecord("", _UNROOTED), FamilyRecord("", _POLYTOMY, seq_lines=_SEQ_LINES)]
    for position, record in enumerate(records):
        record.position = position
        record.parse(toy.limits.max_leaves, one_a_line=False)
    if settings.sources.sequence_path:
        shared_columns([b"ACGT", b"ACG"], is_dna=True)  # Only isoforms reach these kernels, and the toy has none.
        names = records[0].labels()
        rows = [b"ACGT"[row % 4 :].ljust(9, b"A") for row in range(len(names))]
        records[0].alignment = Sequences("", names, rows, [""] * len(names))
    maps = GeneMaps()
    if settings.data_set.has_proteins:
        maps.gene_of = {label: label for record in records for label in record.labels()}
    inputs = RunInputs.in_memory(toy, GivenSpeciesTree(parse_tree(_TOY_SPECIES), ""), maps)
    with silenced():
        surveyed = pipeline.survey(inputs, records, list, orders_genes=with_every_kind_of_tree)
        if with_every_kind_of_tree or settings.genes.positions:
            surveyed.gene_order = _toy_gene_order(records)
        fitted = pipeline.fit(inputs, surveyed, in_this_process)
        list(pipeline.correct(inputs, fitted, records, in_this_process))
