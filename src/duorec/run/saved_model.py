"""model.json: what a method learnt from the families of one run, kept so that a later run need not learn it anew."""

import hashlib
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
    """The fields are the keys of the file, which also has their checksum."""

    format_version: int
    species: list[str]
    """The leaves of the species tree."""
    topology: list[list[int]]
    """The children of each node of the species tree."""
    fitted_with: dict[str, Any]
    """The settings that are built into the parameters. A later run must use the same values."""
    parameters: FittedParameters
    usual_length: float | None
    """The scale of the branch lengths in the trees that the model was fitted to."""

    @classmethod
    def of(
        cls,
        parameters: FittedParameters,
        species: SpeciesTree,
        settings: Settings,
        completeness: Mapping[str, float],
        usual_length: float | None,
    ) -> "SavedModel":
        fitted_with = {"clock": settings.as_mapping()["clock"], "completeness": dict(completeness)}
        return cls(
            layout.FORMAT_VERSION, species.leaf_names, species.child_lists, fitted_with, parameters, usual_length
        )

    def digest(self) -> str:
        """The kernels check no bounds, so the file carries a checksum that keeps a damaged model from them."""
        return hashlib.sha256(json.dumps(self, sort_keys=True).encode()).hexdigest()

    def write(self, folder: Path) -> None:
        (folder / layout.MODEL).write_text(json.dumps(self._asdict() | {"sha256": self.digest()}) + "\n")


def _read(path: Path) -> SavedModel:
    with reading(str(path)):
        text = path.read_bytes()
    try:
        fields = json.loads(text)
        if fields["format_version"] > layout.FORMAT_VERSION:
            raise DuorecError(f"{path}: written by a later duorec. Upgrade to read it.")
        digest = fields.pop("sha256")
        saved = SavedModel(**fields)
    except (ValueError, KeyError, TypeError):
        raise DuorecError(f"{path}: not a model that duorec saved. Give the {layout.MODEL} of a run.") from None
    if digest != saved.digest():
        raise DuorecError(f"{path}: has changed since duorec saved it. Give the {layout.MODEL} of a run as it is.")
    return saved


def _check_species_tree(saved: SavedModel, wanted: SavedModel, path: Path) -> None:
    advice = f"Use the species tree of the model's run, which is its {layout.SPECIES_TREE}, with 'prune_species' off."
    if unknown := sorted(set(wanted.species) - set(saved.species)):
        raise DuorecError(f"{path}: the model has no rates for the species {listing(unknown)}. Fit a new model.")
    if absent := sorted(set(saved.species) - set(wanted.species)):
        raise DuorecError(f"{path}: this run's species tree lacks the model's species {listing(absent)}. {advice}")
    if saved.topology != wanted.topology:
        raise DuorecError(f"{path}: the model was fitted in a species tree of another shape. {advice}")


def _check_settings(saved: SavedModel, wanted: SavedModel, events: list[str], path: Path) -> None:
    for key, value in wanted.fitted_with.items():
        if saved.fitted_with[key] != value:
            raise DuorecError(f"{path}: the model was fitted with another value of '{key}'. Use the same value here.")
    if "auto" not in events and set(events) != set(saved.parameters["events"]):
        allowed = ",".join(saved.parameters["events"])
        raise DuorecError(
            f"{path}: the model was fitted with events={allowed}. Leave 'events' out, or fit a new model."
        )


def _check_doublings(saved: SavedModel, wgd: list[str], path: Path) -> None:
    if wgd and set(wgd) != set(saved.parameters["wgd"]):
        raise DuorecError(f"{path}: the model was fitted with another 'wgd'. Leave 'wgd' out, or fit a new model.")


def read_saved_model(
    given_path: str, species: SpeciesTree, settings: Settings, completeness: Mapping[str, float]
) -> SavedModel:
    """A model.json, or the one in a folder of results. It must suit this run."""
    path = Path(given_path)
    if path.is_dir():
        path /= layout.MODEL
        if not path.exists():
            raise DuorecError(f"{given_path}: has no {layout.MODEL}. Only a run of method 'joint' saves a model.")
    saved = _read(path)
    wanted = SavedModel.of(saved.parameters, species, settings, completeness, saved.usual_length)
    _check_species_tree(saved, wanted, path)
    _check_settings(saved, wanted, settings.as_mapping()["events"], path)
    _check_doublings(saved, settings.as_mapping()["wgd"], path)
    return saved
