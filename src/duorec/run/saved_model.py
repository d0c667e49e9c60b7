"""model.json: what a method learnt from the families of one run, kept so that a later run need not learn it anew."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import DuorecError, listing
from ..io.text import reading
from ..methods.interface import FittedParameters
from ..settings import Settings
from ..store import layout
from ..values.species import SpeciesTree


class SavedModel(NamedTuple):
    """The fields are the keys of the file."""

    format_version: int
    species: list[str]
    """The leaves of the species tree."""
    topology: list[list[int]]
    """The children of each node of the species tree."""
    fitted_with: dict[str, Any]
    """The settings whose effect is part of the parameters."""
    parameters: FittedParameters

    @classmethod
    def of(
        cls, parameters: FittedParameters, species: SpeciesTree, settings: Settings, completeness: Mapping[str, float]
    ) -> "SavedModel":
        fitted_with = {"clock": settings.as_mapping()["clock"], "completeness": dict(completeness)}
        return cls(layout.FORMAT_VERSION, species.leaf_names, species.child_lists, fitted_with, parameters)

    def write(self, folder: Path) -> None:
        (folder / layout.MODEL).write_text(json.dumps(self._asdict()) + "\n")


def _read(path: Path) -> SavedModel:
    with reading(str(path)):
        text = path.read_bytes()
    try:
        fields = json.loads(text)
        if fields["format_version"] > layout.FORMAT_VERSION:
            raise DuorecError(f"{path}: written by a later duorec. Upgrade to read it.")
        return SavedModel(**fields)
    except (ValueError, KeyError, TypeError):
        raise DuorecError(f"{path}: not a model that duorec saved. Give the {layout.MODEL} of a run.") from None


def saved_parameters(
    given_path: str, species: SpeciesTree, settings: Settings, completeness: Mapping[str, float]
) -> FittedParameters:
    """The parameters in a model.json, or in the results that hold one. They must suit this run."""
    path = Path(given_path) / layout.MODEL if Path(given_path).is_dir() else Path(given_path)
    saved = _read(path)
    wanted = SavedModel.of(saved.parameters, species, settings, completeness)
    if differing := sorted(set(saved.species) ^ set(wanted.species)):
        raise DuorecError(
            f"{path}: only one of the model and this run has the species {listing(differing)}."
            f" Use the {layout.SPECIES_TREE} of the model's run as the species tree, with 'prune_species' off."
        )
    if saved.topology != wanted.topology:
        raise DuorecError(f"{path}: the model was fitted in another species tree, which is its run's {layout.SPECIES_TREE}.")
    for key, value in wanted.fitted_with.items():
        if saved.fitted_with[key] != value:
            raise DuorecError(f"{path}: the model was fitted with another value of '{key}'. Use the same value here.")
    events = settings.as_mapping()["events"]
    if "auto" not in events and set(events) != set(saved.parameters["events"]):
        allowed = ",".join(saved.parameters["events"])
        raise DuorecError(f"{path}: the model was fitted with events={allowed}. Leave 'events' out, or fit a new model.")
    return saved.parameters
