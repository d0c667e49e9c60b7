"""`duorec compare-species-trees`: the likelihood of the same families under each of several species trees."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..dataset.reader import FamilyReader
from ..dataset.survey import Survey
from ..errors import DuorecError, counted, listing
from ..io.record import FamilyRecord
from ..kernels.compiler import Array
from ..kernels.splits import split_keys
from ..methods.joint.marginal_likelihood import FittedHypothesis
from ..runtime.journal import keep_nothing
from ..runtime.parallel import Workers
from ..settings import Settings
from ..values.family import PlacedFamily, first_families
from ..values.species import SpeciesTree
from . import pipeline
from .inputs import RunInputs
from .learning_sample import learning_sample
from .warm_up import load_kernels

log = logging.getLogger("duorec")
# Resampling fewer families than this says little about their variance.
_LEAST_FAMILIES = 10


class Likelihoods(NamedTuple):
    families: list[str]
    values: Array
    """The log likelihoods, with a row for each species tree and a column for each family."""


class _Hypothesis(NamedTuple):
    inputs: RunInputs
    species: SpeciesTree
    families: dict[str, PlacedFamily]

    def fitted(
        self, survey: Survey, sample: list[str], workers: Workers, events: Sequence[str] = ()
    ) -> FittedHypothesis:
        settings = self.inputs.settings
        inputs = replace(self.inputs, settings=settings.changed(events=events)) if events else self.inputs
        families = first_families([self.families[name] for name in sample], settings.method.most_genes_fitted or 0)
        return FittedHypothesis(pipeline.context_of(inputs, survey, self.species), families, workers)


def compare_species_trees(settings: Settings, paths: Sequence[str], workers: Workers) -> Likelihoods:
    """Each tree gets rates of its own. All trees allow the same events: every one that any of them needs."""
    settings = settings.changed(method="joint", prune_species=True, model=None)
    all_inputs = [RunInputs.read(settings.changed(species_tree=path), *map(Path, paths)) for path in paths]
    load_kernels(settings)
    records: list[FamilyRecord] = []
    survey = pipeline.survey(all_inputs[0], all_inputs[0].data_set.records(), records.extend).survey
    hypotheses = _placed_in_each(all_inputs, survey, records, workers)
    _warn_of_mere_rootings(hypotheses, paths)
    names = [name for name in hypotheses[0].families if all(name in other.families for other in hypotheses)]
    if len(names) < _LEAST_FAMILIES:
        usable = counted(len(names), "usable family")
        raise DuorecError(f"{settings.sources.family_path}: has {usable}, and the test needs {_LEAST_FAMILIES}.")
    if left_out := sorted({record.name for record in records}.difference(names)):
        log.warning(
            "Left out %s that cannot be used or are odd: %s.", counted(len(left_out), "family"), listing(left_out)
        )

    # The rates are fitted to the first families of this list, so it must be in random order.
    sample = [names[number] for number in np.random.default_rng(0).permutation(len(names))]
    fits = [hypothesis.fitted(survey, sample, workers) for hypothesis in hypotheses]
    events = sorted(frozenset().union(*(fit.events for fit in fits)))
    log.info("The model allows %s.", ", ".join(["loss", *events]))
    values = []
    for hypothesis, fit in zip(hypotheses, fits, strict=True):
        if sorted(fit.events) != events:
            fit = hypothesis.fitted(survey, sample, workers, events)
        values.append(fit.log_likelihoods([hypothesis.families[name] for name in names]))
    return Likelihoods(names, np.array(values))


def _warn_of_mere_rootings(hypotheses: list[_Hypothesis], paths: Sequence[str]) -> None:
    for (first, first_path), (second, second_path) in combinations(zip(hypotheses, paths, strict=True), 2):
        shapes = first.species.children, second.species.children
        if not np.array_equal(*shapes) and set(split_keys(shapes[0])) == set(split_keys(shapes[1])):
            log.warning(
                "%s and %s differ only in their root, about which the likelihood is often confidently wrong."
                " 'duorec species-tree' ranks roots.",
                first_path,
                second_path,
            )


def _placed_in_each(
    all_inputs: list[RunInputs], survey: Survey, records: list[FamilyRecord], workers: Workers
) -> list[_Hypothesis]:
    """The families are read by the names of the first tree, and each gene tree that must be built is built once."""
    first = all_inputs[0]
    reader = FamilyReader(first.data_set, survey)
    known_trees: dict[str, str] = {}
    hypotheses = []
    for inputs in all_inputs:
        given = inputs.given_species_tree()
        if differing := sorted(set(given.names().names) ^ set(first.data_set.genes.species_names.names)):
            raise DuorecError(
                f"{given.origin}: must have the same species as the first tree, but differs in {listing(differing)}."
            )
        for warning in inputs.warnings:
            log.warning("%s: %s", given.origin, warning)
        species = inputs.build_species_tree(survey)
        sample = learning_sample(records, None, reader, inputs.placer(species), workers, keep_nothing, known_trees)
        known_trees = sample.built_trees
        hypotheses.append(_Hypothesis(inputs, species, dict(zip(sample.names, sample.families, strict=True))))
    return hypotheses
