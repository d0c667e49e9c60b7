"""The settings as options of a command: how they are declared to argparse, and how their values are collected."""

import argparse
from collections.abc import Collection, Iterable
from typing import Any

from ..errors import DuorecError
from ..settings import Settings, keys_by_title, schema

# `duorec correct` accepts these, so that one list of settings serves for both, but only the workflow uses them.
_GROUPS_OF_THE_WORKFLOW = ("Ensembl", "Workflow")
_ARGUMENT_SHAPES: dict[str, dict[str, Any]] = {
    "boolean": {"nargs": "?", "const": "true", "metavar": "BOOL"},
    "array": {"nargs": "+", "action": "extend", "metavar": "NAME"},
    "string": {"metavar": "PATH"},
    "integer": {"metavar": "N"},
    "number": {"metavar": "N"},
}


def add_settings(group: "argparse._ActionsContainer", keys: Iterable[str], are_hidden: bool = False) -> None:
    for key in keys:
        rule = schema()["properties"][key]
        choices = rule.get("enum") or rule.get("items", {}).get("enum")
        notes = []
        if choices:
            notes.append(", ".join(map(str, choices)))
        if rule.get("default") not in (None, []):
            default = rule["default"]
            notes.append(f"default: {','.join(default) if isinstance(default, list) else str(default)}")
        help_text = rule["description"] + (f" ({'; '.join(notes)})" if notes else "")
        shape: dict[str, Any] = _ARGUMENT_SHAPES[rule["type"]] | ({"metavar": "NAME"} if choices else {})
        group.add_argument(f"--{key.replace('_', '-')}", help=argparse.SUPPRESS if are_hidden else help_text, **shape)


def add_other_settings(command: argparse.ArgumentParser, left_out: Collection[str]) -> None:
    """Add all settings but those left out, each under the title of its group."""
    for title, keys in keys_by_title().items():
        remaining = [key for key in keys if key not in left_out]
        add_settings(command.add_argument_group(title.lower()), remaining, are_hidden=title in _GROUPS_OF_THE_WORKFLOW)


def names_in(words: list[str]) -> list[str]:
    """Names may be given as separate words, or joined by commas."""
    return [name for word in words for name in word.split(",") if name]


def settings_in(options: argparse.Namespace) -> Settings:
    given = {key: value for key, value in vars(options).items() if key in schema()["properties"]}
    return Settings.from_mapping(
        {key: names_in(value) if isinstance(value, list) else value for key, value in given.items()}
    )


def local_settings(options: argparse.Namespace) -> Settings:
    """The settings of a command that reads local files, and so can download nothing."""
    settings = settings_in(options).with_defaults_from_inputs()
    if not settings.sources.family_path or not settings.placement.species_tree:
        raise DuorecError(
            "Give --trees, --subtrees, --alignments or --sequences, and --species-tree, which may be 'infer'."
            " To download Ensembl's, use 'duorec run'."
        )
    for path in settings.input_paths().values():
        if "://" in path:
            raise DuorecError(
                f"{path}: 'duorec {options.command}' reads local files only. Use 'duorec run' to download."
            )
    return settings
