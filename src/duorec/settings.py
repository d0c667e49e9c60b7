"""Every setting, with its default, its range and its help. The schema, the options and the manual derive from it."""

import dataclasses
import difflib
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .errors import DuorecError

COSTS = tuple(upper + lower for upper in "CLM" for lower in "DLM")
METHODS = ("paper", "search", "support")
EXPORTS = ("newick", "phyloxml", "recphyloxml", "families", "homology")
_TRUTH = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


def _setting(default: Any, kind: str, stage: str, description: str, **limits: Any) -> Any:
    """`stage` is the first step that the setting affects: fetch, split, correct or report."""
    schema = {"type": kind, "description": description, **limits}
    return dataclasses.field(default=default, metadata={"stage": stage, "schema": schema})


@dataclass(frozen=True)
class Settings:
    release: int = _setting(87, "integer", "fetch", "Ensembl release", minimum=70)
    ensembl_url: str = _setting(
        "https://ftp.ensembl.org/pub", "string", "fetch", "Base URL of Ensembl or a mirror, above release-N/"
    )
    trees: str | None = _setting(
        None, "string", "split", "File, folder or archive of trees; the workflow defaults to the release's dump"
    )
    subtrees: str | None = _setting(
        None, "string", "split", "In place of trees: a folder with a file of creation-free subtrees per family"
    )
    species_tree: str | None = _setting(
        None, "string", "split", "Rooted species tree; the workflow takes a URL too, and defaults to the release's"
    )
    species_map: str | None = _setting(
        None, "string", "split", "Table of genes and their species; else SEQ lines, NHX tags or leaf names tell"
    )
    gene_map: str | None = _setting(
        None, "string", "split", "Table of proteins or transcripts and their genes; else each leaf is a gene"
    )
    taxon_map: str | None = _setting(None, "string", "split", "Table of species and the taxon ids in T= tags")
    tree_ids: str | None = _setting(
        None, "string", "split", "Ensembl's tree-content table, to name families by their ENSGT ids"
    )
    families: tuple[str, ...] = _setting(
        (), "array", "split", "Take only these families, each given by its name or by one of its genes"
    )
    family_list: str | None = _setting(None, "string", "split", "A file of further entries for 'families', one a line")
    prune_species: bool | None = _setting(
        None,
        "boolean",
        "correct",
        "Drop species that have no gene in any family; unset, only the release's own species tree is pruned",
    )
    resolve_species_tree: bool = _setting(
        False, "boolean", "correct", "Resolve the species tree's polytomies in order of name, instead of stopping"
    )
    unknown_species: str = _setting(
        "skip",
        "string",
        "split",
        "For a leaf of unknown species: skip the family, or drop the leaf",
        enum=["skip", "drop"],
    )
    reroot: bool = _setting(False, "boolean", "correct", "Treat every gene tree as unrooted")
    method: str = _setting("paper", "string", "correct", "How to correct", enum=list(METHODS))
    cost: str = _setting("MM", "string", "correct", "The double cost", enum=list(COSTS))
    exact_genes: int = _setting(
        12, "integer", "correct", "search: solve families of up to this many genes exactly", minimum=0, maximum=18
    )
    effort: int = _setting(
        1, "integer", "correct", "search and support: multiply the work spent on a family", minimum=1, maximum=1000
    )
    trust: float = _setting(
        1.0, "number", "correct", "support: weight of the input against the species tree", minimum=0, maximum=1000
    )
    clock: bool = _setting(
        True, "boolean", "correct", "support: use a molecular clock as far as the families bear one out"
    )
    support_scale: int | None = _setting(
        None,
        "integer",
        "correct",
        "The value of full support; unset, it is 100 if any support exceeds 1",
        enum=[1, 100],
    )
    support_field: int = _setting(
        0,
        "integer",
        "split",
        "Which of several slash-joined supports to use, from 1; 0 is the last",
        minimum=0,
        maximum=99,
    )
    missing_support: float = _setting(
        50.0,
        "number",
        "correct",
        "support: the support, from 0 to 100, of a branch without one",
        minimum=0,
        maximum=100,
    )
    simulated: bool = _setting(False, "boolean", "report", "Label the results as coming from simulated data")
    exports: tuple[str, ...] = _setting((), "array", "report", "Optional outputs", items={"enum": list(EXPORTS)})
    homology_species: tuple[str, ...] = _setting(
        (), "array", "report", "Limit the homology export to pairs whose members are both from these species"
    )
    inputs_from_rules: bool = _setting(
        False, "boolean", "split", "The input files are made by other rules of a workflow that imports this one"
    )
    shards: int = _setting(8, "integer", "split", "Number of parallel jobs", minimum=1, maximum=1000)
    max_leaves: int = _setting(
        50_000, "integer", "split", "Skip a family with more leaves", minimum=1, maximum=1_000_000
    )
    max_line_mb: int = _setting(
        64, "integer", "split", "Stop at a line or tree that is longer, in MB", minimum=1, maximum=400
    )
    max_unpacked_gb: float = _setting(
        50.0, "number", "split", "Stop if the input unpacks to more, in GB", minimum=0.000001
    )

    @classmethod
    def from_mapping(cls, given: Mapping[str, Any]) -> "Settings":
        """Check and convert what a user wrote. Values may be text, as on a command line; None means unset."""
        rules = schema()["properties"]
        for key in given:
            if key not in rules:
                close = difflib.get_close_matches(str(key).lower().replace("-", "_"), rules, n=1)
                hint = f"Did you mean '{close[0]}'?" if close else f"The settings are: {', '.join(rules)}."
                raise DuorecError(f"Unknown setting '{key}'. {hint}")
        settings = cls(**{key: _checked(key, value, rules[key]) for key, value in given.items() if value is not None})
        if settings.trees and settings.subtrees:
            raise DuorecError("Set either 'trees' or 'subtrees', not both.")
        return settings

    def as_mapping(self, *stages: str) -> dict[str, Any]:
        """The settings of some stages, or all, as JSON holds them."""
        chosen = [field.name for field in dataclasses.fields(self) if not stages or field.metadata["stage"] in stages]
        values = {name: getattr(self, name) for name in chosen}
        return {name: list(value) if isinstance(value, tuple) else value for name, value in values.items()}

    @property
    def source(self) -> str | None:
        return self.subtrees or self.trees

    @property
    def has_proteins(self) -> bool:
        return bool(self.gene_map or self.subtrees)

    @property
    def prunes_species(self) -> bool:
        return self.species_tree is None if self.prune_species is None else self.prune_species

    def input_paths(self) -> dict[str, str]:
        keys = ("trees", "subtrees", "species_tree", "species_map", "gene_map", "taxon_map", "tree_ids", "family_list")
        return {key: getattr(self, key) for key in keys if getattr(self, key)}

    def paths_that_are_not_families(self, out: Path | None) -> frozenset[Path]:
        """The other inputs and the results may lie in the folder of trees."""
        others = [Path(path) for path in self.input_paths().values() if path != self.source]
        return frozenset(path.resolve() for path in (*others, *([out] if out else [])))


def schema() -> dict[str, Any]:
    """The settings as a JSON schema."""
    properties = {}
    for field in dataclasses.fields(Settings):
        default = list(field.default) if isinstance(field.default, tuple) else field.default
        properties[field.name] = field.metadata["schema"] | ({} if default is None else {"default": default})
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "description": "Settings of the duorec workflow",
        "type": "object",
        "additionalProperties": False,
        "properties": properties,
    }


def _converted(value: Any, kind: str) -> Any:
    if kind == "array":
        items = value.split(",") if isinstance(value, str) else value if isinstance(value, list | tuple) else [value]
        return tuple(text for item in items if (text := str(item).strip()))
    text = os.fspath(value) if isinstance(value, os.PathLike) else str(value)
    if isinstance(value, list | tuple | dict) or not text:
        raise ValueError(text)
    if kind == "boolean":
        return _TRUTH[text.lower()]
    return {"integer": int, "number": float, "string": str}[kind](text)


def _checked(key: str, value: Any, rule: Mapping[str, Any]) -> Any:
    wanted = {"integer": "a whole number", "number": "a number", "boolean": "true or false", "string": "one text"}
    try:
        value = _converted(value, rule["type"])
    except (ValueError, KeyError):
        raise DuorecError(f"Setting '{key}' must be {wanted[rule['type']]}, not '{value}'.") from None
    if rule["type"] == "array":
        return tuple(_chosen(key, item, rule.get("items", {})) for item in value)
    if "minimum" in rule and not rule["minimum"] <= value <= rule.get("maximum", 1e9):
        span = f"from {rule['minimum']} to {rule['maximum']}" if "maximum" in rule else f"at least {rule['minimum']}"
        raise DuorecError(f"Setting '{key}' must be {span}, not {value}.")
    return _chosen(key, value, rule)


def _chosen(key: str, value: Any, rule: Mapping[str, Any]) -> Any:
    if "enum" not in rule:
        return value
    for choice in rule["enum"]:
        if str(choice).lower() == str(value).lower():
            return choice
    raise DuorecError(f"Setting '{key}' must be one of {', '.join(map(str, rule['enum']))}, not '{value}'.")
