"""Time and memory of whole processes."""

import json
import logging
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from isal import igzip

from ..cli.launcher import snakemake_command
from ..errors import DuorecError
from ..io.files import GzipWriter
from ..methods import methods
from ..model.spelling import to_newick
from ..run.inputs import Inputs
from ..run.warm_up import compile_once
from ..settings import Settings
from ..simulate import dataset
from ..simulate.parameters import Simulation

log = logging.getLogger("duorec")
Row = tuple[object, ...]
RELEASE = Simulation(families=22_000, species=70, largest=1500)
_HUGE_FAMILY = 20_000
# A child starts out with its parent's peak memory, so a small process must stand in between.
_METER = """
import json, resource, subprocess, sys, time
started = time.perf_counter()
status = subprocess.call(sys.argv[1:], stdout=sys.stderr)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
peak = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
print(json.dumps([time.perf_counter() - started, used.ru_utime + used.ru_stime, peak]))
sys.exit(status)
"""
_YARDSTICK = """
import io, sys, time
from Bio import Phylo
text = io.StringIO(open(sys.argv[1], encoding="utf-8").read())
sys.setrecursionlimit(1_000_000)
started = time.process_time()
for tree in Phylo.parse(text, "newick"):
    pass
print(time.process_time() - started)
"""


class Usage(NamedTuple):
    wall: float
    cpu: float
    peak_mb: float
    """Of the largest single process."""


def _measure(command: list[str]) -> Usage:
    done = subprocess.run([sys.executable, "-c", _METER, *command], capture_output=True, text=True, check=False)
    if done.returncode:
        raise DuorecError(f"A benchmarked run failed:\n{done.stderr[-2000:]}")
    return Usage(*json.loads(done.stdout))


def _correct(settings: Settings, method: str, out: Path) -> Usage:
    options = [f"--{key.replace('_', '-')}={path}" for key, path in settings.input_paths().items()]
    return _measure([sys.executable, "-m", "duorec", "correct", *options, "--method", method, "--out", str(out)])


def _compile() -> None:
    for method in methods():
        compile_once(Settings(method=method))


def speed(settings: Settings, repeats: int, scratch: Path) -> Iterator[Row]:
    """The CPU time of `duorec correct`, in units of Bio.Phylo merely parsing the same trees from memory."""
    _compile()
    trees = scratch / "trees.nhx"
    with trees.open("wb") as out:
        out.writelines(
            record.text.replace(b"\n", b"") + b"\n" for record in Inputs.read(settings).families() if record.parsed
        )

    def parse_all() -> float:
        return float(subprocess.check_output([sys.executable, "-c", _YARDSTICK, trees]))

    # In turns, so that a busy spell of the machine does not fall on one of them alone.
    rounds = [[parse_all(), *(_correct(settings, method, scratch).cpu for method in methods())] for _ in range(repeats)]
    seconds = [min(column) for column in zip(*rounds, strict=True)]
    yield "program", "cpu_seconds", "ratio"
    for name, taken in zip(("Bio.Phylo", *methods()), seconds, strict=True):
        yield name, f"{taken:.2f}", f"{taken / seconds[0]:.2f}"


def _ten_copies(dump: Path, target: Path) -> None:
    with GzipWriter(target) as out:
        for copy in range(10):
            with igzip.open(dump, "rb") as stream:
                while lines := stream.readlines(1 << 20):
                    out.write(b"".join(lines).replace(b"SIM", b"SIM%d" % copy))


def _huge_family(shape: str, species: list[str]) -> str:
    """Species and supports are random, which leaves the methods the most to do."""
    rng, children = random.Random(1), [list[int]() for _ in range(_HUGE_FAMILY)]
    for joined in range(_HUGE_FAMILY - 1):
        ladder = [len(children) - 1 if joined else 0, joined + 1]
        children.append(ladder if shape == "ladder" else [2 * joined, 2 * joined + 1])
    labels = [f"g{leaf}__{rng.choice(species)}" for leaf in range(_HUGE_FAMILY)]
    return to_newick(children, labels + [str(rng.randrange(101)) for _ in range(_HUGE_FAMILY - 1)])


def scale(scratch: Path) -> Iterator[Row]:
    """The workflow on a simulated release and on ten times that, on one core and two; and one huge family."""
    _compile()
    dataset.simulate(RELEASE, scratch)
    release, tenfold, species = (scratch / dataset.DUMP, scratch / "tenfold.emf.gz", scratch / dataset.SPECIES_TREE)
    _ten_copies(release, tenfold)

    def workflow(trees: Path, method: str, cores: int) -> Usage:
        options = ["--cores", str(cores), "--directory", tempfile.mkdtemp(dir=scratch), "--config"]
        return _measure(snakemake_command([*options, f"trees={trees}", f"species_tree={species}", f"method={method}"]))

    def row(name: str, usage: Usage, ratio: float | None = None) -> Row:
        return name, f"{usage.wall:.1f}", f"{usage.peak_mb:.0f}", "" if ratio is None else f"{ratio:.2f}"

    with igzip.open(release, "rb") as stream:
        sizes = [line.count(b",") + 1 for line in stream if line.startswith(b"(")]
    log.info(
        "The simulated release has %d families and %d leaves; the largest has %d.", len(sizes), sum(sizes), max(sizes)
    )
    yield "run", "wall_seconds", "peak_mb", "ratio"
    once, ten_times = workflow(release, "paper", 2), workflow(tenfold, "paper", 2)
    yield row("paper, release, 2 cores", once)
    yield row("paper, ten releases, 2 cores (time over one release)", ten_times, ten_times.wall / once.wall)
    one_core, two_cores = workflow(release, "support", 1), workflow(release, "support", 2)
    yield row("support, release, 1 core", one_core)
    yield row("support, release, 2 cores (speed over 1 core)", two_cores, one_core.wall / two_cores.wall)
    for shape in ("balanced", "ladder"):
        settings = Settings(trees=str(scratch / f"{shape}.nwk"), species_tree=str(species))
        (scratch / f"{shape}.nwk").write_text(_huge_family(shape, Inputs.read(settings).names.names))
        for method in methods():
            yield row(f"{method}, {_HUGE_FAMILY:,} leaves, {shape}", _correct(settings, method, scratch / "out"))
