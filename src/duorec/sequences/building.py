"""A starting tree from an alignment, built by VeryFastTree."""

import re
import shutil
import subprocess
from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from ..errors import DuorecError, FamilyError
from ..values.alignment import Alignment

_MODEL_OPTIONS = {"GTR": ["-nt", "-gtr"], "LG": ["-lg"], "WAG": ["-wag"], "JTT": []}
# The plainest build in the pip package, which gives the same trees on every x86-64 CPU. The only build in the package
# for ARM has this name too.
_PACKAGED_PROGRAM = "bin/VeryFastTree-sse2"
# The exit status of a program whose shared libraries the system cannot load.
_CANNOT_LOAD = 127
# VeryFastTree takes "*" and "?" for errors.
_UNKNOWN_AS_GAP = bytes.maketrans(b"*?", b"--")


@cache
def program() -> str:
    """Return the path of VeryFastTree, from its pip package or else from the PATH."""
    package = find_spec("veryfasttree")  # Importing the package would spend a second on asking for the CPU's features.
    if package and package.origin:
        packaged = Path(package.origin).parent / _PACKAGED_PROGRAM
        if packaged.is_file():
            return str(packaged)
    if on_path := shutil.which("VeryFastTree"):
        return on_path
    raise DuorecError("Building trees needs VeryFastTree, from pip or on the PATH. Install it, or give 'trees' too.")


def builder_version() -> str:
    """Return the version that VeryFastTree gives in its help, or nothing if the program cannot be asked."""
    try:
        process = subprocess.run([program(), "-h"], capture_output=True, text=True, check=False)
    except (DuorecError, OSError):
        return ""
    version = re.search(r"VeryFastTree\D{0,12}(\d[\d.]*)", process.stdout + process.stderr)
    return version[1] if version else ""


def _cannot_start(cause: str) -> DuorecError:
    """Return an error that stops the run, because the program would fail on every other family too."""
    advice = "Repair its installation"
    if "libgomp" in cause:
        advice = (
            "It needs the system's OpenMP library. Install the package libgomp1 (Debian, Ubuntu) or libgomp"
            " (Fedora, Red Hat, Alpine)"
        )
    return DuorecError(f"VeryFastTree cannot start: {cause}. {advice}, or give 'trees' too.")


def _run_program(fasta: bytes, model: str) -> str:
    """Return the tree in Newick."""
    command = [program(), "-threads", "1", "-quiet", "-nopr", "-double-precision", *_MODEL_OPTIONS[model]]
    try:
        process = subprocess.run(command, input=fasta, capture_output=True, check=False)
    except OSError as error:
        raise _cannot_start(str(error)) from None
    messages = process.stderr.decode(errors="replace").strip().split("\n")
    if process.returncode == _CANNOT_LOAD:
        raise _cannot_start(messages[0])
    if process.returncode < 0:
        raise FamilyError("VeryFastTree was killed while it built the tree, perhaps for want of memory")
    if process.returncode or not process.stdout.rstrip().endswith(b";"):
        raise FamilyError(f"VeryFastTree could not build its tree: {messages[-1]}")
    return process.stdout.decode().strip()


def build_tree(alignment: Alignment, leaves: Sequence[str], model: str = "auto") -> str:
    """Return an unrooted tree in Newick, with branch lengths and with SH-like supports from 0 to 1.

    `leaves` holds the label of each row, spelt as in Newick. Fewer than four leaves have only one unrooted tree, which
    is returned without lengths.
    """
    if len(leaves) == 1:
        return f"{leaves[0]};"
    if len(leaves) < 4:
        return f"[&U]({','.join(leaves)});"
    if alignment.is_dna:
        model = "GTR"
    elif model in ("auto", "GTR"):
        model = "LG"
    # Numbered names keep the odd characters of the labels away from the program.
    numbered_names = [f"s{row}" for row in range(len(leaves))]
    newick = _run_program(alignment.fasta(numbered_names).translate(_UNKNOWN_AS_GAP), model)
    return "[&U]" + re.sub(r"s(\d+)", lambda name: leaves[int(name[1])], newick)
