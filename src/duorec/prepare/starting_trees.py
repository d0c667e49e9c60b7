"""A tree for a family that has only sequences."""

from ..errors import FamilyError
from ..io.newick import too_large
from ..io.record import Record
from ..sequences.building import build_tree
from .family import Preparer
from .namesakes import repeated_labels
from .sequences import alignment_of


def with_built_tree(record: Record, preparer: Preparer) -> Record:
    """With its sequences aligned too. A fault is kept in the record."""
    settings, given, names = preparer.settings, record.alignment, sorted(record.labels())
    assert given is not None
    try:
        if len(names) > settings.max_leaves:
            raise too_large(settings.max_leaves)
        if "" in names or len(set(names)) < len(names):
            raise FamilyError("a sequence has no name") if "" in names else repeated_labels(names)
        preparer.check_species(record)
        alignment = alignment_of(names, given, preparer.assigner.maps.gene_of)
        record.text = build_tree(alignment, names, settings.substitution_model).encode()
        record.alignment = alignment.named(names, given.origin)
    except FamilyError as error:
        record.fault = str(error)
    return record
