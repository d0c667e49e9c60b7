"""The time and memory of whole processes: each method on a data set, and the workflow on a simulated release."""

import json
import logging
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from isal import igzip

from ..errors import DuorecError
from ..io.files import GzipWriter
from ..methods import methods
from ..run.inputs import RunInputs
from ..run.warm_up import compile_once
from ..settings import Settings
from ..simulate import dataset
from ..simulate.parameters import Simulation
from ..workflow.launcher import snakemake_command

log = logging.getLogger("duorec")
Row = tuple[object, ...]
RELEASE = Simulation(families=22_000, species=70, largest=1500, columns=0)
# A child process starts out with its parent's peak memory, so this small program stands in between.
_METER = """
import json, resource, subprocess, sys, time
started = time.perf_counter()
status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
peak = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
print(json.dumps([time.perf_counter() - started, used.ru_utime + used.ru_stime, peak]))
sys.exit(status)
"""
# This program prints the unit of time: the CPU seconds that Bio.Phylo takes to parse a file of trees from memory.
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
    """The peak memory of the largest single process."""


def measure(command: list[str]) -> Usage:
    done = subprocess.run([sys.executable, "-c", _METER, *command], capture_output=True, text=True, check=False)
    if done.returncode:
        raise DuorecError(f"A benchmarked run failed:\n{done.stderr[-2000:]}")
    return Usage(*json.loads(done.stdout))


def measure_command(*words: object) -> Usage:
    """Measure `duorec` with these arguments."""
    return measure([sys.executable, "-m", "duorec", *map(str, words)])


def measure_correction(settings: Settings, method: str, out: Path, *options: object, cores: int = 1) -> Usage:
    """Measure `duorec correct` on the inputs that the settings name."""
    inputs = [f"--{key.replace('_', '-')}={path}" for key, path in settings.input_paths().items()]
    return measure_command("correct", *inputs, "--method", method, "--out", out, "--cores", cores, *options)


def compile_all() -> None:
    for method in methods():
        compile_once(Settings.from_mapping({"method": method}))


def unit_seconds(settings: Settings, scratch: Path) -> float:
    """The CPU time that Bio.Phylo takes merely to parse the same trees from memory."""
    trees = scratch / "trees.nhx"
    if not trees.exists():
        records = RunInputs.read(settings).data_set.records()
        trees.write_bytes(b"".join(record.text.replace(b"\n", b"") + b"\n" for record in records if record.parsed))
    return float(subprocess.check_output([sys.executable, "-c", _YARDSTICK, trees]))


def speed(settings: Settings, repeats: int, scratch: Path) -> Iterator[Row]:
    """The CPU time of `duorec correct` with each method, in those units. The best of the repeats counts."""
    compile_all()
    # The programs take turns, so that a busy spell of the machine does not fall on one of them alone.
    rounds = [
        [unit_seconds(settings, scratch), *(measure_correction(settings, method, scratch).cpu for method in methods())]
        for _ in range(repeats)
    ]
    best = [min(times) for times in zip(*rounds, strict=True)]
    yield "program", "cpu_seconds", "ratio"
    for program, seconds in zip(("Bio.Phylo", *methods()), best, strict=True):
        yield program, f"{seconds:.2f}", f"{seconds / best[0]:.2f}"
    rounds = [[measure_correction(settings, "support", scratch, cores=cores).wall for cores in (1, 2)] for _ in rounds]
    on_one_core, on_two_cores = (min(times) for times in zip(*rounds, strict=True))
    yield "support, speed on 2 cores over 1", "", f"{on_one_core / on_two_cores:.2f}"


def release(scratch: Path) -> Iterator[Row]:
    """The workflow on a simulated release and on ten times as much, and on one core and on two."""
    compile_all()
    dataset.simulate(RELEASE, scratch)
    dump = scratch / dataset.DUMP
    ten_dumps = scratch / "tenfold.emf.gz"
    _write_ten_copies(dump, ten_dumps)
    with igzip.open(dump, "rb") as stream:
        sizes = [line.count(b",") + 1 for line in stream if line.startswith(b"(")]
    log.info(
        "The simulated release has %d families and %d leaves; the largest has %d.", len(sizes), sum(sizes), max(sizes)
    )

    def run_workflow(trees: Path, method: str, cores: int) -> Usage:
        config = [f"trees={trees}", f"species_tree={scratch / dataset.SPECIES_TREE}", f"method={method}"]
        folder = tempfile.mkdtemp(dir=scratch)
        return measure(snakemake_command(["--cores", str(cores), "--directory", folder, "--config", *config]))

    def row(name: str, usage: Usage, ratio: float | None = None) -> Row:
        return name, f"{usage.wall:.1f}", f"{usage.peak_mb:.0f}", "" if ratio is None else f"{ratio:.2f}"

    yield "run", "wall_seconds", "peak_mb", "ratio"
    # A machine's speed drifts, so one release is timed before and after the ten releases, and the mean is used.
    before, ten_times, after = (run_workflow(trees, "paper", cores=2) for trees in (dump, ten_dumps, dump))
    once = Usage(*map(fmean, zip(before, after, strict=True)))
    yield row("paper, release, 2 cores", once)
    yield row("paper, ten releases, 2 cores (time over one release)", ten_times, ten_times.wall / once.wall)
    one_core = run_workflow(dump, "support", cores=1)
    yield row("support, release, 1 core", one_core)
    two_cores = run_workflow(dump, "support", cores=2)
    yield row("support, release, 2 cores (speed over 1 core)", two_cores, one_core.wall / two_cores.wall)


def _write_ten_copies(dump: Path, target: Path) -> None:
    """Each copy gets ids of its own."""
    with GzipWriter(target) as out:
        for copy in range(10):
            with igzip.open(dump, "rb") as stream:
                while lines := stream.readlines(1 << 20):
                    out.write(b"".join(lines).replace(b"SIM", b"SIM%d" % copy))
