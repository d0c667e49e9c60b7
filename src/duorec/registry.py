"""Methods, formats, layouts and exports register themselves by being modules of their package."""

import pkgutil
from importlib import import_module
from typing import Any


def discover(package: str, attribute: str, packages: bool = False) -> dict[str, Any]:
    """What each module of a package, or else each package in it, declares under `attribute`: one or a list."""
    found = (entry.name for entry in pkgutil.iter_modules(import_module(package).__path__) if entry.ispkg == packages)
    declared = (getattr(import_module(f"{package}.{name}"), attribute) for name in found)
    return {entry.name: entry for own in declared for entry in (own if isinstance(own, list) else [own])}
