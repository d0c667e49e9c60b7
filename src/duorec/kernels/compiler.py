"""Compile kernels into a cache named after all of their sources.

Numba notices an edit only in a kernel's own file, so a caller elsewhere would keep a stale copy of its callee.
"""

import fcntl
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import llvmlite.binding
import numba
import numpy as np
from numba.core.runtime import rtsys

from .. import sources

Array: TypeAlias = np.ndarray[Any, Any]
# Numba compiles a callee again for each integer type and each literal it is given, so callers widen them first.
wide = cast(Callable[[Any], int], np.int64)
_TESTED_NUMBA = (0, 68)
Function = TypeVar("Function", bound=Callable[..., Any])


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "duorec"
    yield Path(__file__).parent / "__pycache__"
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "duorec"  # noqa: PTH111
    # A workflow's folder is shared by all nodes of a cluster, unlike their temporary folders.
    if Path(".snakemake").is_dir():
        yield Path(".snakemake/duorec").absolute()
    # Cached code is executed, so a folder that another user could have prepared is not taken.
    private = Path(tempfile.gettempdir()) / f"duorec-{os.getuid()}"
    try:
        private.mkdir(mode=0o700, exist_ok=True)
        if private.lstat().st_uid == os.getuid():
            yield private
    except OSError:
        return


@cache
def cache_folder() -> Path | None:
    """The first writable place for compiled code. With none, every process compiles for itself."""
    name = f"kernels-{sources.key(sources.is_kernel)}-{numba.__version__}{'-checked' * bool(numba.config.BOUNDSCHECK)}"
    for root in _cache_roots():
        try:
            (root / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root / name).close()
        except OSError:
            continue
        return root / name
    return None


def _save_if_possible(save: Callable[..., None]) -> Callable[..., None]:
    def attempt(*arguments: Any) -> None:
        try:
            save(*arguments)
        except OSError:
            return  # A full disk costs the next process a compilation, which is no reason to stop this one.

    return attempt


def _load_without_compiler(cache: Any) -> Callable[..., Any]:
    """Numba sets up its whole compiler, and loads SciPy, before it loads cached code: a fifth of a short run."""

    def load(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        return cache._load_overload(signature, context)

    return load


def _check_place(function: Callable[..., Any]) -> None:
    if "kernels" not in function.__module__.split("."):
        raise RuntimeError(f"{function.__module__} is outside the cache's key; move {function.__name__} to `kernels`.")


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, or that allocates."""
    _check_place(function)
    folder = cache_folder()
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        compiled = numba.njit(cache=folder is not None, error_model="numpy", no_cfunc_wrapper=True)(function)
    finally:
        numba.config.CACHE_DIR = users_folder
    # These reach into numba, so they are applied only to the versions that they were tested with.
    if folder and numba.version_info.short == _TESTED_NUMBA and not numba.config.DISABLE_JIT:
        compiled._cache.load_overload = _load_without_compiler(compiled._cache)
        compiled._cache.save_overload = _save_if_possible(compiled._cache.save_overload)
    return cast(Function, compiled)


def helper(function: Function, **options: Any) -> Function:
    """Compile a function that only kernels call and that allocates nothing, so it counts no references."""
    _check_place(function)
    options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


def summing_helper(function: Function) -> Function:
    """A helper whose sums may be reordered, so that they use vector instructions."""
    return helper(function, fastmath={"reassoc", "contract"})


@numba.extending.intrinsic
def count_bits(typing_context: Any, word: Any) -> Any:
    """The number of set bits of an integer, as one instruction."""
    return word(word), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


@contextmanager
def compiling_alone(purpose: str) -> Iterator[bool]:
    """Let one process compile what `purpose` needs for this kind of CPU, while the others wait and then load it.

    Yields whether this process is the one.
    """
    folder = cache_folder()
    cpu = llvmlite.binding.get_host_cpu_name() + llvmlite.binding.get_host_cpu_features().flatten() + sys.version
    # Numba keeps the code of each install apart, so the marker must too.
    install = hashlib.sha256(os.fsencode(cpu + str(sources.PACKAGE))).hexdigest()[:12]
    done = folder and folder / f"{purpose}-{install}"
    if folder is None or done is None or done.exists():
        yield False
        return
    with (folder / "lock").open("w") as lock:
        with suppress(OSError):  # Some shared file systems have no locks.
            fcntl.flock(lock, fcntl.LOCK_EX)
        yield not done.exists()
        done.touch()
