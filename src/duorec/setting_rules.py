"""How a setting is declared, and how what a user wrote is checked against that."""

import dataclasses
import os
from collections.abc import Mapping
from typing import Any

from .errors import DuorecError

_TRUTH = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


def setting(default: Any, kind: str, stage: str, description: str, is_path: bool = False, **limits: Any) -> Any:
    """A field of a dataclass. `stage` is the first step that it affects: fetch, split, correct, report or none."""
    schema = {"type": kind, "description": description, **limits}
    return dataclasses.field(default=default, metadata={"stage": stage, "schema": schema, "is_path": is_path})


def input_path(description: str) -> Any:
    return setting(None, "string", "split", description, is_path=True)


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


def checked(key: str, value: Any, rule: Mapping[str, Any]) -> Any:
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
    if "exclusiveMinimum" in rule and not rule["exclusiveMinimum"] < value < 1e12:
        raise DuorecError(f"Setting '{key}' must be above {rule['exclusiveMinimum']}, not {value}.")
    return _chosen(key, value, rule)


def _chosen(key: str, value: Any, rule: Mapping[str, Any]) -> Any:
    if "enum" not in rule:
        return value
    for choice in rule["enum"]:
        if str(choice).lower() == str(value).lower():
            return choice
    raise DuorecError(f"Setting '{key}' must be one of {', '.join(map(str, rule['enum']))}, not '{value}'.")
