"""Digests of the package's own files, which name the caches and work folders that depend on them."""

import hashlib
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parent
Parts = tuple[str, ...]
# These only read finished results, or stand beside the pipeline. Any other folder counts, a new one too.
_AFTER_THE_SHARDS = ("report", "genomes", "exports", "cli", "benchmark", "simulate")


def is_kernel(parts: Parts) -> bool:
    """Compiled code, and every constant or type that it uses, lies in a `kernels` folder or a `kernels.py`."""
    return "kernels" in parts or parts[-1] == "kernels.py"


def shapes_shards(parts: Parts) -> bool:
    return parts[0] not in _AFTER_THE_SHARDS


@cache
def _files() -> list[Parts]:
    found: list[Parts] = []
    for folder, folders, names in os.walk(PACKAGE):
        # An installed package holds the workflow's files in `pipeline`.
        folders[:] = [name for name in folders if name not in ("__pycache__", "pipeline")]
        above = Path(folder).relative_to(PACKAGE).parts
        found += [(*above, name) for name in names if name[0] != "." and name != "__pycache__"]
    return sorted(found)


@cache
def key(counts: Callable[[Parts], bool] = bool) -> str:
    """The digest of the files, at any depth, for which `counts` holds. By default that is all."""
    digest = hashlib.sha256()
    for parts in filter(counts, _files()):
        digest.update("/".join(parts).encode() + b"\0" + PACKAGE.joinpath(*parts).read_bytes())
    return digest.hexdigest()[:16]
