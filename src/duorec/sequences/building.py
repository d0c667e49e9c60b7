"""A starting tree from an alignment, by VeryFastTree."""

import re
import subprocess
from collections.abc import Sequence
from functools import cache

from ..errors import DuorecError, FamilyError
from ..model.alignment import Alignment
from ..model.spelling import quoted

_OPTIONS = {"GTR": ["-nt", "-gtr"], "LG": ["-lg"], "WAG": ["-wag"], "JTT": []}


@cache
def program() -> str:
    try:
        from veryfasttree import VFT_BINARY
    except ImportError:
        raise DuorecError("Building trees needs the package veryfasttree. Install it, or give 'trees' too.") from None
    return str(VFT_BINARY)


def build_tree(alignment: Alignment, names: Sequence[str], model: str = "auto") -> str:
    """Unrooted, with lengths and with SH-like supports from 0 to 1."""
    if len(names) < 4:
        return f"[&U]({','.join(map(quoted, names))});" if len(names) > 1 else f"{quoted(names[0])};"
    options = _OPTIONS["GTR" if alignment.is_dna else "LG" if model in ("auto", "GTR") else model]
    # Its own names keep odd characters away from the program, which also takes "*" and "?" for errors.
    text = alignment.fasta([f"s{row}" for row in range(len(names))]).translate(bytes.maketrans(b"*?", b"--"))
    command = [program(), "-threads", "1", "-quiet", "-nopr", "-double-precision", *options]
    done = subprocess.run(command, input=text, capture_output=True, check=False)
    if done.returncode or not done.stdout.rstrip().endswith(b";"):
        last_words = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise FamilyError(f"VeryFastTree could not build its tree: {last_words}")
    return "[&U]" + re.sub(r"s(\d+)", lambda match: quoted(names[int(match[1])]), done.stdout.decode().strip())
