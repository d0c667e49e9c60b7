"""Finished work is never lost: not to an interruption, a late fault, or one family that takes too much."""

import errno
import json
import os
import signal
import subprocess
import sys
import tempfile

import numpy as np
import psutil
import pytest
from helpers import content, lines, run, wait_for
from projects import fasta, orthologs, tree_of

import duorec
from duorec.dataset import tree_building
from duorec.methods.joint import METHOD
from duorec.methods.joint.fitting import RateFit
from duorec.run import pipeline
from duorec.run.worker import Worker
from duorec.runtime import journal, parallel
from duorec.runtime.journal import Journal

THREE_FAMILIES = {f"t/{name}.nwk": tree_of(f"{{}}_{name}".format) for name in "abc"}


@pytest.fixture
def calls(monkeypatch):
    """Count the steps of EM and the families that are corrected. Entering a count as `stop_at` interrupts the run."""
    counts = {"em_step": 0, "_solve": 0, "stop_at": None}
    monkeypatch.setattr(journal, "_LEAST_SECONDS_KEPT", 0)
    monkeypatch.setattr(parallel, "_is_daemon", lambda: True)  # All work stays in this process, where it is counted.

    def count(owner, name):
        original = getattr(owner, name)

        def counted(*arguments):
            counts[name] += 1
            if counts["stop_at"] == (name, counts[name]):
                raise KeyboardInterrupt
            return original(*arguments)

        monkeypatch.setattr(owner, name, counted)

    count(RateFit, "em_step")
    count(Worker, "_solve")
    return counts


@pytest.mark.parametrize("stage", ["em_step", "_solve"])
def test_a_stopped_run_goes_on_to_the_same_results(stage, calls, simulated, tmp_path, monkeypatch):
    monkeypatch.setattr("duorec.run.local.load_kernels", lambda settings: None)

    def work_of_run(out, stop_at=None, **settings):
        calls.update(em_step=0, _solve=0, stop_at=stop_at)
        duorec.correct_files(**simulated, out=tmp_path / out, method="joint", **settings)
        return calls[stage]

    whole = work_of_run("whole")
    with pytest.raises(KeyboardInterrupt):
        work_of_run("stopped", stop_at=(stage, 3 * whole // 4))
    with pytest.raises(KeyboardInterrupt):  # Other settings take none of the work, and destroy none.
        work_of_run("stopped", stop_at=("em_step", 1), trust=2)
    assert 0 < work_of_run("stopped", exports="newick") < 0.6 * whole
    assert content(tmp_path / "stopped") == content(tmp_path / "whole")
    for name in ("model.json", "run.json", "posteriors.jsonl.gz"):
        assert (tmp_path / "stopped" / name).read_bytes() == (tmp_path / "whole" / name).read_bytes()
    assert not list(tmp_path.glob("stopped/.work*"))


@pytest.mark.parametrize(
    "damage", [lambda data: data[:-3], lambda data: data[:-1] + b"?", lambda data: data[:-9] + bytes(40)]
)
def test_a_journal_that_was_cut_keeps_its_whole_entries(damage, tmp_path, monkeypatch):
    monkeypatch.setattr(journal, "_LEAST_SECONDS_KEPT", 0)
    path = tmp_path / "journal"
    for key in "ab":
        Journal(path).keep(key, lambda: "first")
    path.write_bytes(damage(path.read_bytes()))
    for value in ("second", "third"):
        assert [Journal(path).keep(key, lambda: value) for key in "ab"] == ["first", "second"]  # noqa: B023


def test_a_misspelt_species_of_an_export_stops_the_run_before_its_work(calls, project, monkeypatch):
    monkeypatch.setattr("duorec.run.local.load_kernels", lambda settings: None)
    project.add({"t.nwk": "(a_human,b_mouse);"})
    assert "did you mean 'human'" in project.refusal("--trees t.nwk --exports homology --homology-species humna")
    assert "'frog' is not in" in project.refusal("--trees t.nwk --prune-species --homology-species frog")
    assert calls["_solve"] == 0


def test_results_are_set_aside_if_an_earlier_table_is_saved_during_the_run(project, monkeypatch):
    project.add(THREE_FAMILIES).correct("--trees t --families a")
    reduce = pipeline.reduce

    def save_table_and_reduce(*arguments):
        (project.out / "families.tsv").write_text("mine")
        return reduce(*arguments)

    monkeypatch.setattr(pipeline, "reduce", save_table_and_reduce)
    assert f"are kept in {project.out / 'set-aside-1'}" in project.refusal("--trees t")
    assert (project.out / "families.tsv").read_text() == "mine" and len(lines(project.out / "corrected.nhx.gz")) == 1
    assert {node.family for node in duorec.tree_nodes(project.out / "set-aside-1")} == set("abc")


def test_results_are_set_aside_if_an_export_fails(project):
    message = project.add({"t.nwk": "a_human;"}).refusal("--trees t.nwk --exports newick orthoxml")
    assert "must have a group" in message and "set-aside-1" in message
    aside = project.out / "set-aside-1"
    assert (aside / "corrected.nwk").exists() and not (aside / "orthogroups.orthoxml").exists()


def sabotage(monkeypatch, action):
    """Do something when family b is corrected. Forked workers inherit this."""
    solve = Worker._solve

    def sabotaged(self, family):
        if "human_b" in family.read.genes:
            action()
        return solve(self, family)

    monkeypatch.setattr(Worker, "_solve", sabotaged)


@pytest.mark.parametrize(
    ("action", "options", "reason"),
    [
        (lambda: np.empty(1 << 58, np.uint8), "", "out of memory"),
        (lambda: np.empty(1 << 58, np.uint8), "--cores 2", "out of memory"),
        (lambda: os.kill(os.getpid(), signal.SIGKILL), "--cores 2", "worker died"),
        (lambda: os.kill(os.getpid(), signal.SIGKILL), "--max-family-gb 1", "worker died"),
        pytest.param(
            lambda: np.ones(1 << 29, np.uint8),
            "--max-family-gb 0.3",
            "'max_family_gb' allows it 0.3 GB",
            marks=pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit"),
        ),
    ],
)
def test_a_family_that_takes_its_worker_down_is_skipped_by_name(action, options, reason, project, monkeypatch):
    monkeypatch.setattr(pipeline, "_MOST_WORK_PER_BATCH", 20)
    sabotage(monkeypatch, action)
    rows = project.add(THREE_FAMILIES).correct(f"--trees t {options}")
    assert [row["status"] for row in rows] == ["ok", "skipped", "ok"] and reason in rows[1]["reason"]
    assert "  b: it" in project.messages


def test_a_worker_that_is_killed_once_costs_no_family(project, monkeypatch):
    def die_once():
        if not (project.folder / "died").exists():
            (project.folder / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)

    sabotage(monkeypatch, die_once)
    assert [row["status"] for row in project.add(THREE_FAMILIES).correct("--trees t --cores 2")] == ["ok"] * 3


def test_a_worker_takes_no_signal_to_stop_before_it_has_its_own_handlers(monkeypatch):
    def blocked():
        return signal.SIGTERM in signal.pthread_sigmask(signal.SIG_BLOCK, [])

    at_start = []
    start_worker = parallel._start_worker
    monkeypatch.setattr(parallel, "_start_worker", lambda *given: (at_start.append(blocked()), start_worker(*given)))
    assert list(parallel.Workers(2)(lambda _: (at_start, blocked()), [0])) == [([True], False)]
    assert not blocked()


def test_a_slow_family_is_named_while_it_lasts(project, monkeypatch):
    sign = project.folder / "reported"
    report_delay = pipeline.report_delay
    monkeypatch.setattr(parallel, "_FIRST_SECONDS_OF_SILENCE", 0.01)
    monkeypatch.setattr(pipeline, "_MOST_SECONDS_WITHOUT_WORKER", 0)
    monkeypatch.setattr(pipeline, "report_delay", lambda *arguments: (report_delay(*arguments), sign.touch()))
    sabotage(monkeypatch, lambda: wait_for(sign.exists))
    project.add(THREE_FAMILIES).correct("--trees t --families b")
    assert "Still working on family 'b', which has 4 leaves" in project.messages


# Stand-ins for work that never ends: a tree builder, and compiled code that answers no signal.
ENDLESS = {
    "program": "from duorec.sequences import building; building.program = lambda: './builder'",
    "kernel": (
        "import ctypes, signal; from duorec.dataset import tree_building\n"
        "def hang(*_):\n"
        "    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT, signal.SIGTERM])\n"
        "    open('pid', 'w').write(f'{os.getpid()}\\n')\n"
        "    ctypes.PyDLL(None).sleep(3000)\n"
        "tree_building.build_tree = hang"
    ),
}


@pytest.mark.parametrize(("work", "cores", "number"), [("program", 2, signal.SIGTERM), ("kernel", 1, signal.SIGINT)])
def test_a_signal_ends_the_run_and_all_that_it_started(work, cores, number, project):
    project.add({"k.fa": fasta(orthologs()), "builder": "#!/bin/sh\necho $$ > pid\nexec sleep 3000\n"})
    (project.folder / "builder").chmod(0o755)
    # A test runner may have made its children ignore Ctrl-C.
    start = "import os, signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    code = f"{start}\n{ENDLESS[work]}\nfrom duorec.cli.main import script\nscript()"
    words = f"correct --alignments k.fa --species-tree species.nwk --out out --cores {cores}".split()
    with subprocess.Popen([sys.executable, "-c", code, *words], stderr=subprocess.PIPE, text=True) as process:
        sign = project.folder / "pid"
        child = psutil.Process(int(wait_for(lambda: sign.exists() and sign.read_text())))
        process.send_signal(number)
        assert process.communicate(timeout=600)[1].splitlines()[-1].endswith("Interrupted. Earlier results are kept.")
    wait_for(lambda: not child.is_running() or child.status() == psutil.STATUS_ZOMBIE)


def test_a_full_temporary_folder_is_named(project, monkeypatch):
    def write(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile.SpooledTemporaryFile, "write", write)
    message = project.add({"t": tree_of(str), "k.fa": fasta(orthologs())}).refusal("--trees t --alignments k.fa")
    assert "temporary folder" in message and "TMPDIR" in message and str(project.out) not in message


def test_the_libraries_own_warnings_stay_off_the_terminal(project):
    project.add({"s/short.fa": fasta({"human": "M", "frog": "MKVLAWHEDRSTQ" * 40, "mouse": "PPPPPP", "chicken": "XM"})})
    project.add({"s/equal.fa": fasta(dict.fromkeys(orthologs(), "A" * 30))})
    done = run(
        sys.executable,
        "-m",
        "duorec",
        *["correct", "--sequences", "s", "--species-tree", "species.nwk", "--method", "joint", "--out", "o"],
    )
    assert done.returncode == 0 and "Warning" not in done.stderr and "WARN" not in done.stderr and not done.stdout


def test_the_fit_builds_only_the_trees_that_it_uses(project, monkeypatch):
    monkeypatch.setattr(parallel, "_is_daemon", lambda: True)
    monkeypatch.setitem(vars(METHOD), "most_genes_fitted", 9)
    built = []
    build_tree = tree_building.build_tree
    monkeypatch.setattr(tree_building, "build_tree", lambda *arguments: built.append(1) or build_tree(*arguments))
    project.add({f"a/{seed}.fa": fasta(orthologs(seed)) for seed in range(6)})
    project.correct("--alignments a --method joint --events duplication --families 0")
    assert 2 <= len(built) <= 3  # The selected family may be one of the two that the fit takes.
    assert json.loads((project.out / "run.json").read_text())["calibration"]["fit"]["families"] == 2
