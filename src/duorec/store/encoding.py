"""A family's result as the bytes that go into the results folder. This is done where the work is parallel."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..analysis.isoform_groups import isoform_groups
from ..io.record import FamilyRecord
from ..io.tsv import as_tsv, text_rows_as_tsv
from ..kernels.codes import CREATION
from ..kernels.compiler import Array
from ..kernels.stored import name_keys
from ..values.loci import Claims
from ..values.oddities import Oddity
from ..values.reconciliation import ReconciledTree
from ..values.result import FamilyResult, FamilySummary
from ..values.species import SpeciesTree
from ..values.spelling import as_bytes
from . import layout
from .event_tables import FamilyEvents, family_events
from .gene_rows import EncodedGenes
from .nhx import as_nhx
from .tables import move_row


class EncodedFamily(NamedTuple):
    """A family that was skipped has only the first four fields."""

    position: int
    work: int
    summary: FamilySummary
    genes: bytes
    """The family's rows of the table of genes."""
    trees: tuple[bytes, ...] = ()
    """The corrected tree, the starting tree and, if there is one, the protein tree."""
    moves: bytes = b""
    optional_parts: Mapping[str, bytes] = {}
    """The family's part of each file of `RunContents.optional_parts`."""
    keys: bytes = b""
    """For the index: the hashes of the names of the family's genes."""
    tallies: tuple[Array, Array] | None = None
    """The events on each species branch, before and after correction."""
    events: FamilyEvents | None = None
    protein_tally: Array | None = None
    """The creations and the protein losses on each species branch."""
    oddities: Sequence[Oddity] = ()
    claims: Claims | None = None
    known_kinds: Sequence[tuple[int, int]] = ()
    """As `ReconciledTree.known_kinds` gives them for the corrected tree."""


def encode(record: FamilyRecord, genes: EncodedGenes, result: FamilyResult, species: SpeciesTree) -> EncodedFamily:
    summary = result.summary._replace(name=genes.family_name) if genes.family_name else result.summary
    start = result.start
    corrected = result.corrected
    if start is None or corrected is None:
        return EncodedFamily(record.position, record.work, summary, genes.rows)
    name = result.summary.family
    start_line = as_nhx(start, species, is_start=True)
    tally_after = corrected.history.tally(species)
    is_unchanged = start is corrected
    trees: tuple[bytes, ...] = (start_line if is_unchanged else as_nhx(corrected, species), start_line)
    if result.proteins:
        trees += (as_nhx(result.proteins, species, of_proteins=True),)
    return EncodedFamily(
        record.position,
        record.work,
        summary,
        genes.rows,
        trees,
        moves=text_rows_as_tsv([move_row(name, move) for move in result.moves]).encode() if result.moves else b"",
        optional_parts=_optional_parts(result, species),
        keys=name_keys(as_bytes(genes.names)).tobytes(),
        tallies=(tally_after if is_unchanged else start.history.tally(species), tally_after),
        events=family_events(name, start, corrected, result.posterior, species) if result.posterior else None,
        protein_tally=_protein_tally(result.proteins, species) if result.proteins else None,
        oddities=result.oddities,
        claims=result.claims,
        known_kinds=corrected.known_kinds(),
    )


def _optional_parts(result: FamilyResult, species: SpeciesTree) -> dict[str, bytes]:
    name = result.summary.family
    parts = {}
    if result.dropped:
        parts[layout.DROPPED] = as_tsv((name, leaf) for leaf in result.dropped).encode()
    if result.mended:
        parts[layout.MENDED] = as_tsv((name, *change) for change in result.mended).encode()
    if result.proteins:
        genes = [str(result.proteins.notes[leaf]["G"]) for leaf in range(len(result.proteins.tree.names))]
        parts[layout.ISOFORM_GROUPS] = as_tsv(isoform_groups(name, result.proteins, genes, species)).encode()
    if result.aligned:
        entries = zip(result.aligned.names, result.aligned.rows, strict=True)
        # As in Ensembl's dumps, a line "//" ends the family.
        parts[layout.ALIGNED] = b"".join(b">%s\n%s\n" % (label.encode(), row) for label, row in entries) + b"\n//\n\n"
    return parts


def _protein_tally(proteins: ReconciledTree, species: SpeciesTree) -> Array:
    """As in the double cost, a marked creation that the gene tree does not bear out is not counted."""
    history = proteins.history
    creations = np.flatnonzero(history.event == CREATION).tolist()
    counted = [node for node in creations if "Unconfirmed" not in proteins.notes[node]]
    branches = len(species.children)
    return np.array([np.bincount(hosts, minlength=branches) for hosts in (history.host[counted], history.lost)])
