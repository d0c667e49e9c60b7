import gzip
import hashlib
import json
import os
import re
import shlex
import shutil
import sys

import pytest
import warm_python
from helpers import IMPROVABLE, SPECIES, TOP, content, jobs_run, lines, run, table, workflow, write
from mirror import DUMP

from duorec.exports import exports
from duorec.simulate.dataset import simulate
from duorec.simulate.parameters import Simulation

# The test of odd names makes the export of homologs, and that of method joint makes those that need a posterior.
EXPORTS = sorted(kind for kind, export in exports().items() if kind != "homology" and not export.needs_posterior)
# The paper's names for three species differ from Ensembl's.
PRODUCTION_NAMES = {
    "carlito_syrichta": "tarsius_syrichta",
    "canis_lupus_familiaris": "canis_familiaris",
    "mus_musculus_reference": "mus_musculus",
}


def test_the_defaults_plan_to_download_release_87_and_show_every_command(tmp_path):
    plan = workflow(tmp_path, "--dry-run", "--printshellcmds")
    assert "Compara.87.protein_default.nhx.emf.gz" in plan and "species_tree.ensembl.topology.nw" in plan
    assert not (tmp_path / "resources").exists()

    steps = set()
    for job in re.split(r"^(?:local)?rule ", plan, flags=re.MULTILINE)[1:]:
        if not (outputs := re.search(r"^    output: (.*)", job, re.MULTILINE)):
            continue
        python, script, _, step, *words = shlex.split(re.search(r"^Shell command: (.*)", job, re.MULTILINE)[1])
        assert (python, script) == (sys.executable, str(TOP / "scripts" / "run_step.py"))
        assert job.startswith(step) and outputs[1].split(", ")[-1] in words
        steps.add(step)
    assert steps == {
        "download",
        "compile_kernels",
        "split",
        "prepare_species",
        "correct",
        "aggregate",
        "render_report",
        "publish",
    }


def test_the_snakefile_needs_none_of_our_dependencies():
    """The catalog lints it, and `--sdm conda` starts it, with Snakemake alone."""
    modules = "duorec.workflow.job, duorec.workflow.sizing, duorec.workflow.config_text, duorec.workflow.launcher"
    done = run(sys.executable, "-S", "-c", f"import {modules}", env={"PYTHONPATH": str(TOP / "src")})
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("config", "words"), [({"metod": "search"}, "Did you mean 'method'"), ({"trees": "absent"}, "absent: no such file")]
)
def test_a_fault_in_the_settings_is_one_message(config, words, tmp_path):
    assert workflow(tmp_path, "--dry-run", succeed=False, **config).count(words) == 1


def as_block(tree):
    leaves = re.findall(r"([^(),;\s]+)__([^(),;\s]+)", tree)
    sequences = (
        f"SEQ {PRODUCTION_NAMES.get(name.lower(), name.lower())} {gene} 1 1 9 1 {gene} NULL\n" for gene, name in leaves
    )
    return f"{''.join(sequences)}DATA\n{re.sub(r'__[^(),;]+', '', tree.strip())}\n//\n\n"


@pytest.mark.slow
def test_real_trees_from_a_mirror_that_misbehaves(data, mirror, tmp_path, correct):
    samples = sorted((data / "ensembl87" / "trees").iterdir())
    dump = gzip.compress(
        (
            "".join(as_block(path.read_text()) for path in samples) + (data / "brca2" / "brca2.nhx.emf").read_text()
        ).encode()
    )
    config = mirror.publish(dump, (data / "ensembl87" / "species_tree.ensembl.topology.nw").read_bytes()) | {
        "prune_species": "true",
        "shards": 2,
    }
    mirror.faults[DUMP] = [(429, 1), (503, 0), "cut"]
    workflow(tmp_path, **config)
    results = tmp_path / "results"
    rows, record = table(results / "families.tsv"), json.loads((results / "run.json").read_text())
    assert [row["status"] for row in rows] == ["ok"] * 14 and rows[-1]["leaves"] == "64"
    assert not re.search("mus_musculus_[a-z0-9]", (results / "reconciled_species.nwk").read_text())
    # The paper's species tree, pruned alike, must give the same counts.
    write(
        tmp_path / "paper" / "brca2",
        re.sub(
            "|".join(rf"(?<=SEQ ){name}" for name in PRODUCTION_NAMES.values()),
            lambda match: {new: old for old, new in PRODUCTION_NAMES.items()}[match[0]],
            (data / "brca2" / "brca2.nhx.emf").read_text(),
        ),
    )
    for path in samples:
        write(tmp_path / "paper" / f"A{path.name}", path.read_bytes())
    expected = correct(tmp_path / "paper", data / "ensembl87" / "species_tree.paper.nw", prune_species=True)
    assert [(row["losses"], row["reduction"]) for row in rows] == [
        (row["losses"], row["reduction"]) for row in expected
    ]
    assert (record["data"], record["inputs"]["trees"]["sha256"]) == ("ensembl", hashlib.sha256(dump).hexdigest())
    assert (
        "7500" in (results / "report.html").read_text().partition('id="table1"')[2].partition('id="why-different"')[0]
    )

    mirror.requests.clear()
    assert "Nothing to be done" in workflow(tmp_path, **config)
    rerun = jobs_run(workflow(tmp_path, **config, cost="CL"))
    assert "correct" in rerun and "split" not in rerun and not mirror.requests
    assert sum(int(row["reduction"]) for row in table(results / "families.tsv")) > sum(
        int(row["reduction"]) for row in rows
    )


@pytest.mark.parametrize("fault", ["404", "MD5"])
def test_a_failed_download_gives_one_message_and_no_table(fault, mirror, tmp_path):
    config = mirror.publish(b"dump", SPECIES.encode())
    mirror.files[DUMP] = None if fault == "404" else b"other"
    (message,) = re.findall("duorec: error: .*", workflow(tmp_path, succeed=False, **config))
    assert fault in message and mirror.url + DUMP in message
    assert not list(tmp_path.glob("re*/**/*.tsv")) and not list(tmp_path.glob("resources/*/Compara*"))


@pytest.mark.slow
def test_the_known_rows_of_mammals15(data, tmp_path):
    folder = data / "mammals15"
    workflow(tmp_path, trees=folder / "mammals15.nhx.emf.gz", species_tree=folder / "species_tree.nwk", shards=3)
    summary, families = (table(tmp_path / "results" / "table1.tsv"), table(tmp_path / "results" / "families.tsv"))
    assert [(row["trees"], row["modified"]) for row in summary] == [
        ("403", "93"),
        ("7836", "4679"),
        ("475", "466"),
        ("93", "90"),
        ("0", "-"),
    ]
    bounds = ((1, 9), (10, 99), (100, 199), (200, 999))
    assert [
        sum(int(row["reduction"]) for row in families if low <= int(row["leaves"]) <= high) for low, high in bounds
    ] == [140, 18873, 8957, 1885]


@pytest.fixture(scope="module")
def on_one_core(simulated, tmp_path_factory):
    """The results of the workflow with one shard and nearly every export."""
    folder = tmp_path_factory.mktemp("one_core")
    workflow(folder, cores=1, shards=1, method="support", exports=",".join(EXPORTS), **simulated)
    return folder / "results"


@pytest.mark.slow
def test_cores_and_shards_change_nothing(on_one_core, simulated, finished, tmp_path):
    workflow(tmp_path, cores=2, shards=5, method="support", **simulated)
    assert content(on_one_core) == content(tmp_path / "results") == content(finished)
    for name in ("run.json", "plots/species_tree.svg", "plots/by_size.pdf"):
        assert (on_one_core / name).read_bytes() == (tmp_path / "results" / name).read_bytes() != b""


@pytest.mark.slow
def test_the_workflow_makes_every_export(on_one_core):
    assert all((on_one_core / exports()[kind].file).exists() for kind in EXPORTS)
    assert len(list((on_one_core / "hierarchical_orthogroups").glob("N*.tsv"))) == 24


@pytest.mark.slow
def test_the_costly_rules_record_their_time_and_memory(on_one_core):
    for job in ("compile_kernels", "split", "prepare_species", "correct_1", "aggregate", "render_report"):
        (row,) = table(on_one_core / "logs" / "benchmarks" / f"{job}.txt")
        assert {"s", "max_rss"} <= set(row)


@pytest.mark.slow
def test_nothing_stale_is_reused_and_odd_names_stay_inside(tmp_path):
    work = tmp_path / 'it\'s a "dossier" é $HOME'
    trees = write(
        work / "my 'trees' {x}" / "a.nwk",
        f"#NEXUS\nbegin trees;tree '../../escape' = {IMPROVABLE} tree '/abs;$(x)' = {IMPROVABLE} end;",
    )
    config = {
        "trees": trees.parent.name,
        "species_tree": write(work / "sp écies.nwk", SPECIES),
        "shards": 3,
        "cost": "CM",
    }
    settings = write(tmp_path / "config.json", json.dumps(config | {"exports": ["families", "homology"]}, default=str))
    workflow(work, "--configfile", settings)
    results = work / "results"
    assert sorted(path.read_text().strip() for path in (results / "families").glob("*.nhx")) == lines(
        results / "corrected.nhx.gz"
    )
    assert not list(tmp_path.glob("**/escape*")) and len(lines(results / "homology.tsv.gz")) == 13

    # The same size and an older time, inside a folder, and with Snakemake's own memory gone.
    earlier = trees.stat()
    trees.write_text(trees.read_text().replace("g4__mouse", "g4__human"))
    os.utime(trees, ns=(earlier.st_atime_ns, earlier.st_mtime_ns - 10**9))
    shutil.rmtree(work / ".snakemake")
    workflow(work, "--configfile", write(settings, json.dumps(config, default=str)))
    assert "g4__human" in lines(results / "corrected.nhx.gz")[0]
    assert not (results / "families").exists() and not (results / "homology.tsv.gz").exists()


@pytest.mark.slow
def test_import_as_a_module_and_snakemakes_report(simulated, tmp_path):
    config = {key: str(path) for key, path in simulated.items()} | {
        "trees": "made.gz",
        "inputs_from_rules": True,
        "shards": 1,
    }
    write(
        tmp_path / "Snakefile",
        "rule mine:\n    input: 'results/families.tsv'\n    output: touch('mine.done')\n\n"
        f"module duorec:\n    snakefile: {str(TOP / 'workflow' / 'Snakefile')!r}\n    config: {config!r}\n\n"
        "use rule * from duorec as duorec_*\n\n"
        f"rule make_trees:\n    input: {str(simulated['trees'])!r}\n    output: 'made.gz'\n"
        "    shell: 'cp {input:q} {output}'\n",
    )
    for options in (["--cores", 2], ["--report", "snakemake.html"]):
        done = run(sys.executable, "-m", "snakemake", *options, cwd=tmp_path, env=warm_python.environment())
        assert done.returncode == 0, done.stderr
    assert len(table(tmp_path / "results" / "families.tsv")) == 60 and (tmp_path / "mine.done").exists()
    assert "One row per input tree" in (tmp_path / "snakemake.html").read_text()


@pytest.mark.slow
def test_the_example_fills_every_row_and_says_that_it_is_simulated(tmp_path):
    done = run(sys.executable, "-m", "duorec", "example", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    results = tmp_path / "results" / "example" / "results"
    # Snakemake's output goes to a log. Lines are not counted, since a slow machine adds lines of progress.
    assert not re.search("jobid|rule |Building DAG", done.stdout + done.stderr)
    assert "Finished jobid" in (results / "logs" / "snakemake.log").read_text()
    assert all(int(row["modified"]) > 0 for row in table(results / "table1.tsv")[:4])
    assert all(
        "Simulated data" in text
        for text in (done.stdout, (results / "table1.tex").read_text(), (results / "report.html").read_text())
    )
    assert not (results.parent / "from_sequences").exists()
    assert "download_trees" in workflow(tmp_path, "--dry-run")


@pytest.mark.slow
def test_the_example_from_sequences(tmp_path):
    simulate(Simulation(families=4, smallest=5, largest=12, columns=60), tmp_path / "simulated")
    words = ["example", "--from-sequences", "--out", tmp_path]
    done = run(sys.executable, "-m", "duorec", *words, env=warm_python.environment())
    assert done.returncode == 0, done.stderr
    results = tmp_path / "from_sequences" / "results"
    assert (
        f"Open {results / 'report.html'}" in done.stdout and "Simulated data" in (results / "report.html").read_text()
    )
    assert [(row["alignment"], bool(row["confidence"])) for row in table(results / "families.tsv")] == [
        ("used", True)
    ] * 4
