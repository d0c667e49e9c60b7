"""`duorec species-tree`: the species tree of some families, with no correction of their trees."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..dataset.data_set import DataSet
from ..dataset.reader import FamilyReader
from ..dataset.survey import Survey, Surveyor
from ..errors import listing
from ..io.record import FamilyRecord
from ..placement.options import INFER
from ..placement.outgroup import outgroup_species
from ..placement.species_tree import GivenSpeciesTree
from ..runtime.messages import silenced
from ..runtime.parallel import Workers
from ..runtime.progress import counted
from ..sequences.aligning import require_aligner
from ..settings import Settings
from ..species_inference.evidence import SpeciesEvidence
from ..values.species_findings import SpeciesFindings
from .gene_trees import read_gene_trees
from .inputs import read_given_tree
from .species_tree import check_evidence, describe_tree, evidence_of, warn_of_unread

log = logging.getLogger("duorec")


def species_tree_of(settings: Settings, workers: Workers, *outputs: Path) -> SpeciesFindings:
    """Infer the tree. If the settings name one, it keeps its shape and gets supports, lengths and perhaps a root."""
    if settings.data_set.aligns:
        require_aligner()
    path = settings.placement.species_tree or INFER
    given = None if path == INFER else read_given_tree(path, settings)
    names = given.names() if given else None
    data_set = DataSet.open(settings.data_set, names, settings.paths_that_are_not_families(*outputs))
    outgroup = outgroup_species(settings.placement.outgroup, data_set.genes.species_names)
    survey = _survey(data_set)
    species = survey.species
    survey.warn_of_names()

    reader = FamilyReader(data_set, survey)
    gene_trees = list(counted(read_gene_trees(_selected_again(data_set), reader, species, workers), "Prepared"))
    evidence = evidence_of(gene_trees, species)
    check_evidence(evidence, gene_trees, settings.sources.family_path or "")
    warn_of_unread(gene_trees)
    if given is None:
        return describe_tree(evidence, evidence.best_tree(), outgroup, has_root=False)
    return _describe_given(given, settings.placement.outgroup, evidence)


def _survey(data_set: DataSet) -> Survey:
    surveyor = Surveyor(data_set)
    for _ in data_set.selected(surveyor.watch(counted(data_set.records(), "Read"))):
        pass
    return surveyor.survey()


def _selected_again(data_set: DataSet) -> Iterator[FamilyRecord]:
    """The records are read anew, so that they need not be held in memory. Their warnings have been given."""
    records = data_set.selected(map(data_set.genes.of_family, data_set.records()))
    while True:
        with silenced():
            record = next(records, None)
        if record is None:
            return
        yield record


def _describe_given(given: GivenSpeciesTree, outgroup: Sequence[str], evidence: SpeciesEvidence) -> SpeciesFindings:
    """The outgroup is applied before species without genes are dropped, so it need not have any."""
    if absent := sorted(set(given.names().names).difference(evidence.names)):
        log.warning("Left %s out of the species tree, for having no gene in any family.", listing(absent))
    has_root = given.has_root() or bool(outgroup)
    if outgroup:
        given, warning = given.rooted_on(outgroup)
        if warning:
            log.warning("%s", warning)
    elif not has_root:
        given, _ = given.rooted_on(evidence.names[:1])
    given.check(takes_polyploids=False, keep=evidence.names)
    species = given.build(evidence.names, "keep")
    if species.unresolved:
        log.info("The polytomies of the species tree were resolved by the families' node distances.")
    has_root = has_root and len(species.child_lists[-1]) == 2
    return describe_tree(evidence, evidence.resolved(species), outgroup=set(), has_root=has_root)
