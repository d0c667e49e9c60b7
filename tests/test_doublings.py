"""Whole-genome duplications: in the model, in the scan, in the simulator and in the outputs."""

import json
import math
from collections import Counter

import numpy as np
import pytest
from helpers import cli, lines, read_dendropy, table
from hypothesis import given
from hypothesis import strategies as st
from joint_cases import (
    LADDER,
    as_children,
    genes_of,
    leaf_species,
    literal_twin,
    models,
    named_events,
    named_hosts,
    posterior_of_tree,
    random_model,
    species_tree,
    tree_samples,
)
from scipy import stats

import duorec
from duorec.gene_evolution.copy_numbers import CopyProbabilities, steady_retention
from duorec.gene_evolution.history import best_history
from duorec.gene_evolution.model import GeneEvolutionModel
from duorec.kernels.codes import DUPLICATION
from duorec.kernels.random_numbers import new_stream
from duorec.simulate import dataset
from duorec.simulate.parameters import Simulation

PLACENTALS = "homo_sapiens+loxodonta_africana"
# This is the name that a run gives to that branch.
BRANCH = "bos_taurus+loxodonta_africana"


def with_doublings(model, retentions):
    return GeneEvolutionModel(model.hosts.with_retentions(retentions), model.branch_rates)


@st.composite
def doubled_models(draw):
    model = draw(models())
    branches = draw(st.sets(st.sampled_from(model.hosts.species.branches[:-1]), min_size=1, max_size=3))
    return with_doublings(model, {branch: draw(st.floats(0.05, 0.95)) for branch in sorted(branches)})


@given(doubled_models(), tree_samples(most=3, trees=1))
def test_the_sums_and_the_best_history_are_those_of_the_listed_histories(model, sample):
    (tree,) = sample
    histories = literal_twin(model).all_histories(tree)
    total = sum(weight for weight, _ in histories)
    posterior = posterior_of_tree(model, tree)
    assert posterior.log_marginal == pytest.approx(math.log(total))
    duplications = sum(weight * sum(event.kind == "duplication" for event in events) for weight, events in histories)
    assert posterior.expected.event_probabilities[:, DUPLICATION].sum() == pytest.approx(duplications / total, abs=1e-8)

    genes = genes_of(tree)
    best = best_history(model, as_children(tree), leaf_species(model, genes))
    events = named_events(named_hosts(model), genes, as_children(tree), best.event, best.host, best.recipient)
    assert events in {frozenset(events) for _, events in histories}


def test_draws_have_each_history_as_often_as_it_is_probable():
    model = with_doublings(random_model(species_tree(LADDER), 1, transfer=False), {0: 0.3, 4: 0.6})
    tree = (("g0__a", "g1__b"), ("g2__a", "g3__a"))
    weights = Counter()
    for weight, events in literal_twin(model).all_histories(tree):
        weights[frozenset(events)] += weight
    draws = posterior_of_tree(model, tree).draw(4000, new_stream(0))
    hosts = named_hosts(model)
    by_draw = zip(draws.children, draws.event, draws.host, draws.recipient, strict=True)
    drawn = Counter(named_events(hosts, genes_of(tree), *draw) for draw in by_draw)
    assert drawn.keys() <= weights.keys()
    assert max(abs(drawn[events] / 4000 - weight / weights.total()) for events, weight in weights.items()) < 0.03


@given(doubled_models(), tree_samples(most=4, trees=1))
def test_the_expected_doublings_are_the_slope_of_the_likelihood(model, sample):
    (tree,) = sample
    retentions = model.hosts.retentions
    counts = model.hosts.divided_counts(posterior_of_tree(model, tree).expected.split_counts)[1]
    for (branch, retention), (kept, not_kept) in zip(retentions.items(), counts, strict=True):
        above, below = (
            posterior_of_tree(with_doublings(model, retentions | {branch: retention + step}), tree).log_marginal
            for step in (1e-6, -1e-6)
        )
        assert kept / retention - not_kept / (1 - retention) == pytest.approx((above - below) / 2e-6, abs=1e-4)


@given(st.floats(0, 0.99), st.floats(0, 0.4), st.floats(0, 0.4))
def test_the_copy_numbers_are_those_of_the_branching_process(retention, duplication, loss):
    copies = np.zeros(3)
    for _ in range(2000):
        copies = np.array([loss, 1 - duplication - loss, 0]) + duplication * np.convolve(copies, copies)[:3]
    doubled = (1 - retention) * copies + retention * np.convolve(copies, copies)[:3]
    assert CopyProbabilities.on_branch(retention, duplication, loss) == pytest.approx(doubled, abs=1e-9)


def test_the_steady_retention_gives_geometric_copy_numbers():
    fitted = CopyProbabilities.on_branch(0.6, 0.05, 0.1)
    steady = steady_retention(0.6, 0.05, 0.1)
    imitation = fitted.under_retention(steady)
    assert 0 < steady < 0.6
    assert imitation[:2] == pytest.approx(fitted[:2])
    assert imitation.two / (1 - fitted.none) == pytest.approx(
        stats.geom.pmf(2, fitted.one / (1 - fitted.none)), abs=0.002
    )
    assert steady_retention(0.05, 0.3, 0.1) == 0.05


def run_on(folder, out, **settings):
    given = {"trees": folder / dataset.DUMP, "species_tree": folder / dataset.SPECIES_TREE}
    duorec.correct_files(**given, out=out, **{"method": "joint", "events": "duplication"} | settings)
    return out


@pytest.fixture(scope="module")
def doubled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("doubled")
    plan = Simulation(families=900, largest=60, columns=0, duplication_rate=0.0004, wgd=PLACENTALS, retention=0.5)
    dataset.simulate(plan, folder)
    return folder


@pytest.fixture(scope="module")
def scanned(doubled):
    return run_on(doubled, doubled / "scanned", wgd="scan", gene_order="evidence")


@pytest.mark.slow
def test_the_scan_finds_the_doubled_branch_and_no_other(scanned):
    first, *others = table(scanned / "wgd.tsv")
    assert (first["branch"], first["verdict"], first["named"]) == (BRANCH, "supported", "false")
    assert float(first["retention"]) == pytest.approx(0.5, abs=0.1)
    assert float(first["block_share"]) > 0.5
    assert len(others) == 47 and all(row["verdict"] != "supported" for row in others)
    peak = duorec.duplication_peaks(scanned)[0]
    assert (peak.branch, peak.block, peak.block_share) == (
        BRANCH,
        int(first["block_duplications"]),
        float(first["block_share"]),
    )


@pytest.mark.slow
def test_the_ohnologs_are_the_pairs_of_the_simulated_doubling(doubled, scanned, tmp_path):
    true_pairs = set()
    for line in lines(doubled / dataset.TRUE_HISTORIES):
        for node in read_dendropy(line).postorder_internal_node_iter():
            if node.annotations.get_value("Kind") == "block":
                left, right = ([leaf.taxon.label for leaf in child.leaf_iter()] for child in node.child_nodes())
                true_pairs.update(frozenset([one, other]) for one in left for other in right)
    assert cli("ohnologs", "--results", scanned, "--out", tmp_path / "all.tsv") == 0
    assert cli("ohnologs", "--results", scanned, "--at", PLACENTALS, "--blocks", "--out", tmp_path / "blocks.tsv") == 0
    every, in_blocks = table(tmp_path / "all.tsv"), table(tmp_path / "blocks.tsv")
    assert [row for row in every if row["kind"] == "block"] == in_blocks
    assert len(in_blocks) > 1000
    assert np.mean([frozenset([row["first"], row["second"]]) in true_pairs for row in in_blocks]) > 0.95

    family = in_blocks[0]["family"]
    paralogs = {
        frozenset([pair.first, pair.second]): (pair.branch, pair.duplication_kind)
        for pair in duorec.homologs(scanned, families=[family])
    }
    assert paralogs[frozenset([in_blocks[0]["first"], in_blocks[0]["second"]])] == (BRANCH, "block")


@pytest.mark.slow
def test_a_saved_model_keeps_its_doubling(doubled, scanned, tmp_path):
    family = table(scanned / "families.tsv")[3]
    out = run_on(doubled, tmp_path, model=scanned, gene_order="evidence", families=[family["family"]])
    assert table(out / "families.tsv")[0] | {"ms": ""} == family | {"ms": ""}
    with pytest.raises(duorec.DuorecError, match="another 'wgd'"):
        run_on(doubled, tmp_path, model=scanned, wgd="mus_musculus")


@pytest.mark.slow
def test_a_named_branch_is_in_the_model_but_is_not_called_supported_without_cause(tmp_path):
    dataset.simulate(Simulation(families=80, largest=60, columns=0), tmp_path)
    out = run_on(tmp_path, tmp_path / "out", wgd=PLACENTALS)
    (row,) = table(out / "wgd.tsv")
    assert (row["branch"], row["verdict"], row["named"], row["block_share"]) == (BRANCH, "not supported", "true", "")
    record = json.loads((out / "run.json").read_text())
    assert len(record["calibration"]["retentions"]) == 1
    assert any("do not prove it" in warning for warning in record["warnings"])


@pytest.mark.slow
def test_steady_duplication_on_long_branches_is_not_taken_for_a_doubling(tmp_path):
    dataset.simulate(Simulation(families=200, largest=100, duplication_rate=0.003, columns=0), tmp_path)
    out = run_on(tmp_path, tmp_path / "out", wgd="scan")
    assert {row["verdict"] for row in table(out / "wgd.tsv")} == {"not supported", "not tested"}


@pytest.mark.parametrize(
    ("branch", "words"), [("yeti", "Setting 'wgd': 'yeti' is no species"), ("human+zebrafish", "names the root")]
)
def test_a_branch_that_cannot_be_doubled_is_refused(correct, branch, words):
    with pytest.raises(duorec.DuorecError, match=words):
        correct("((a__human,b__rat),(c__human,d__zebrafish));", method="joint", wgd=branch)


def test_ohnologs_say_what_the_run_lacks(correct, tmp_path, capsys):
    correct("((a__human,b__rat),(c__human,d__rat));")
    for options, words in (((), "Name a branch"), (("--at", "human,rat", "--blocks"), "no positions")):
        assert cli("ohnologs", "--results", tmp_path / "out", *options) == 1
        assert words in capsys.readouterr().err
    assert cli("ohnologs", "--results", tmp_path / "out", "--at", "human,rat") == 0
    rows = [line.split("\t")[1:4] for line in capsys.readouterr().out.splitlines()[1:]]
    assert sorted(rows) == [["human", "a__human", "c__human"], ["rat", "b__rat", "d__rat"]]


@pytest.mark.parametrize("branch", ["yeti", "homo_sapiens+danio_rerio"])
def test_the_simulator_refuses_a_branch_that_it_lacks(branch, tmp_path):
    with pytest.raises(duorec.DuorecError, match="no species, and no ancestor below the root"):
        dataset.simulate(Simulation(families=1, wgd=branch), tmp_path)
