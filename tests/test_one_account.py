"""The tables, trees and exports of a run of method joint must all tell the same history."""

import gzip
import itertools
import json
import re
import shutil
from collections import Counter, defaultdict
from functools import cached_property
from xml.etree import ElementTree

import literal_account as literal
import pytest
from helpers import cli, lines, parse, read_dendropy, table, write
from made_up import BINARY, BINARY_NEWICK, made_up_families

import duorec
from duorec.kernels.branch_counts import COUNT_NAMES
from duorec.values.posterior import DRAWS

POLYPLOID = (((("a", "w"), "c"), ("d", "w")), ("f", "g"))
# For each run: the species tree that the made-up families follow, the one that the run is given, and further files.
SCENARIOS = {
    "binary": (BINARY, BINARY_NEWICK, {}),
    "polytomy": (BINARY, "(((a,b,c),d,e),(f,g));", {}),
    "polyploid": (POLYPLOID, "((((a,w),c),(d,w)),(f,g));", {}),
    "incomplete": (BINARY, BINARY_NEWICK, {"completeness": "b\t0.2\n"}),
}
FAMILY_COUNT = 24
# A sampled tree is slow to read with DendroPy, so only this many families are checked draw by draw.
FAMILIES_DRAWN = 4
EVENT_KINDS = ("duplications", "losses", "transfers", "coalescences")


class Run:
    """A finished run, as a user would read it."""

    def __init__(self, folder, scenario):
        self.scenario = scenario
        self.folder = folder
        self.families = {row["family"]: row for row in table(folder / "families.tsv")}
        self.branches = {row["branch"]: row for row in table(folder / "species_events.tsv")}
        self.corrected = self._trees("corrected.nhx.gz")
        self.starting = self._trees("starting.nhx.gz")

    def _trees(self, name):
        return dict(zip(self.families, map(literal.read_tree, lines(self.folder / name)), strict=True))

    @cached_property
    def above(self):
        """For each species branch, itself and the branches above it."""
        paths = {branch: [branch] for branch in self.branches}
        for path in paths.values():
            while parent := self.branches[path[-1]]["parent"]:
                path.append(parent)
        return paths

    @cached_property
    def draws(self):
        """The sampled trees of the families that are least certain, and of those with transfers."""
        doubtful = sorted(self.families, key=lambda name: float(self.families[name]["confidence"] or 1))
        with_transfers = [name for name, row in self.families.items() if int(row["transfers_after"])]
        chosen = [*doubtful[: FAMILIES_DRAWN // 2], *with_transfers[: FAMILIES_DRAWN // 2]]
        trees = defaultdict(list)
        for sample in duorec.sampled_trees(self.folder, families=chosen):
            trees[sample.family].append(literal.read_tree(sample.gene_tree))
        return trees

    @cached_property
    def pairs(self):
        return list(duorec.homologs(self.folder))

    def column(self, name):
        return {branch: float(row[name]) for branch, row in self.branches.items()}

    def total(self, column):
        return sum(float(row[column]) for row in self.families.values())


@pytest.fixture(scope="module", params=SCENARIOS)
def run(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    true_species, given_species, files = SCENARIOS[request.param]
    lone_families = ["x__a;\n", "Pair: (y__a,z__c);\n"]
    duorec.correct_files(
        write(folder / "trees", "".join([*made_up_families(true_species, FAMILY_COUNT), *lone_families])),
        write(folder / "species", given_species),
        folder / "out",
        method="joint",
        events="duplication,transfer,coalescence",
        **{key: write(folder / key, text) for key, text in files.items()},
    )
    return Run(folder / "out", request.param)


def test_the_run_has_every_kind_of_event(run):
    assert all(row["status"] == "ok" for row in run.families.values())
    assert all(run.total(f"{kind}_after") for kind in EVENT_KINDS)


def test_each_family_s_row_counts_the_events_of_its_two_trees(run):
    for suffix, trees in (("", run.starting), ("_after", run.corrected)):
        for name, root in trees.items():
            counts = Counter(f"{node.event}s" for node in root.walk()) | Counter(losses=literal.tagged_losses(root))
            assert [int(run.families[name][kind + suffix]) for kind in EVENT_KINDS] == [counts[k] for k in EVENT_KINDS]


def test_an_unchanged_tree_has_the_same_counts_before_and_after(run):
    unchanged = [row for row in run.families.values() if row["modified"] == "false"]
    assert any(int(row["transfers"]) + int(row["coalescences"]) for row in unchanged)
    for row in unchanged:
        assert row["reduction"] == "0"
        assert [row[kind] for kind in EVENT_KINDS] == [row[f"{kind}_after"] for kind in EVENT_KINDS]


def test_the_branches_add_up_to_the_families(run):
    for kind in EVENT_KINDS:
        assert sum(run.column(f"{kind}_before").values()) == run.total(kind)
        assert sum(run.column(f"{kind}_after").values()) == run.total(f"{kind}_after")
        assert sum(run.column(f"{kind}_expected").values()) == pytest.approx(run.total(f"{kind}_expected"), abs=0.1)
    assert sum(run.column("origins_expected").values()) == pytest.approx(len(run.families), abs=0.1)


def test_each_branch_has_the_events_that_the_trees_put_there(run):
    tagged = sum(map(literal.tagged_counts, run.corrected.values()), Counter())
    for kind in ("origins", "duplications", "transfers", "transfers_in", "coalescences"):
        assert run.column(f"{kind}_after") == {branch: tagged[kind, branch] for branch in run.branches}


def test_the_changes_of_the_ancestors_are_the_events_of_the_other_tables(run):
    changes = list(duorec.gene_changes(run.folder))
    by_branch = Counter((change.change, change.branch) for change in changes)
    by_family = Counter((change.change, change.family) for change in changes)
    words = {"origins": "gained", "duplications": "duplicated", "transfers_in": "transferred", "losses": "lost"}
    for kind, word in words.items():
        assert run.column(f"{kind}_after") == {branch: by_branch[word, branch] for branch in run.branches}
    for name, row in run.families.items():
        counts = [by_family[word, name] for word in ("duplicated", "lost", "transferred")]
        assert counts == [int(row[f"{kind}_after"]) for kind in EVENT_KINDS[:3]]

    genes = run.column("genes_after")
    assert duorec.ancestral_counts(run.folder).sum().to_dict() == genes
    for branch, row in run.branches.items():
        arrived = sum(by_branch[word, branch] for word in ("gained", "duplicated", "transferred"))
        gone = by_branch["lost", branch] + by_branch["missing", branch]
        assert genes[branch] == genes.get(row["parent"], 0) + arrived - gone
    gaps = {change.branch for change in changes if change.change == "missing"}
    assert gaps == ({"b"} if run.scenario == "incomplete" else set())


def test_the_families_expected_counts_add_up_to_those_of_the_branches(run):
    counts = duorec.expected_counts(run.folder)
    by_branch = counts.groupby("branch").sum(numeric_only=True)
    by_family = counts.groupby("family").sum(numeric_only=True)
    for kind in COUNT_NAMES:
        assert by_branch[f"{kind}_after"].to_dict() == run.column(f"{kind}_after")
        expected = run.column(f"{kind}_expected")
        assert by_branch[f"{kind}_expected"].to_dict() == pytest.approx(expected, abs=0.006)
        lows = run.column(f"{kind}_low")
        highs = run.column(f"{kind}_high")
        assert all(lows[branch] <= expected[branch] <= highs[branch] for branch in run.branches)
    for kind in EVENT_KINDS:
        stated = {name: float(row[f"{kind}_expected"]) for name, row in run.families.items()}
        assert by_family[f"{kind}_expected"].to_dict() == pytest.approx(stated, abs=0.001)


def test_the_sampled_trees_give_the_expected_counts_and_their_intervals(run):
    for name, trees in run.draws.items():
        assert len(trees) == DRAWS and all(tree.genes == run.corrected[name].genes for tree in trees)
        mean_losses = sum(map(literal.tagged_losses, trees)) / DRAWS
        assert mean_losses == pytest.approx(float(run.families[name]["losses_expected"]), abs=0.001)
        tagged = [literal.tagged_counts(tree) for tree in trees]
        for row in duorec.expected_counts(run.folder, families=name).to_dict("records"):
            for kind in ("origins", "duplications", "transfers", "transfers_in", "coalescences"):
                drawn = [counts[kind, row["branch"]] for counts in tagged]
                assert row[f"{kind}_expected"] == pytest.approx(sum(drawn) / DRAWS)
                assert {row[f"{kind}_low"], row[f"{kind}_high"]} <= set(drawn)
                assert sum(row[f"{kind}_low"] <= count <= row[f"{kind}_high"] for count in drawn) >= 0.95 * DRAWS


def test_the_probabilities_in_the_trees_are_near_the_frequencies_of_the_draws(run):
    """The probabilities are exact sums. A frequency among the draws may differ by four standard errors."""
    margin = 4 * 0.5 / DRAWS**0.5
    for name, trees in run.draws.items():
        root = run.corrected[name]
        clades = [{node.genes: node for node in tree.walk()} for tree in trees]
        for node in (node for node in root.walk() if node.children and node.parent):
            with_split = sum(node.genes in drawn or root.genes - node.genes in drawn for drawn in clades)
            with_event = sum(node.genes in drawn and drawn[node.genes].event == node.event for drawn in clades)
            assert float(node.tags["P"]) == pytest.approx(with_split / DRAWS, abs=margin)
            assert float(node.tags["EvP"]) == pytest.approx(with_event / DRAWS, abs=margin)


def test_a_gene_s_subgenome_is_that_of_the_tree_and_has_the_probability_of_the_draws(run):
    rows = table(run.folder / "subgenomes.tsv")
    assert bool(rows) == (run.scenario == "polyploid")
    for row in rows:
        assert literal.leaves_of(run.corrected[row["family"]])[row["gene"]].branch == row["subgenome"]
        if trees := run.draws.get(row["family"]):
            agreeing = sum(literal.leaves_of(tree)[row["gene"]].branch == row["subgenome"] for tree in trees)
            assert float(row["probability"]) == pytest.approx(agreeing / DRAWS, abs=4 * 0.5 / DRAWS**0.5)


def test_the_routes_of_transfer_are_the_same_in_the_trees_the_nodes_and_the_table(run):
    in_trees = Counter(route[1:] for root in run.corrected.values() for route in literal.routes(root))
    in_table = {(row["donor"], row["recipient"]): int(row["transfers"]) for row in table(run.folder / "transfers.tsv")}
    nodes = {(node.family, node.node): node for node in duorec.tree_nodes(run.folder)}
    sent = [node for node in nodes.values() if node.recipient]
    assert in_trees == +Counter(in_table)
    assert in_trees == Counter((nodes[node.family, node.parent].branch, node.recipient) for node in sent)
    for name, trees in run.draws.items():
        drawn = Counter(route for tree in trees for route in literal.routes(tree))
        frequencies = [drawn[route] / DRAWS for route in literal.routes(run.corrected[name])]
        assert [node.route_probability for node in sent if node.family == name] == pytest.approx(frequencies)


def test_a_pair_has_the_most_frequent_relation_of_the_draws_beside_that_of_the_tree(run):
    in_trees = {pair: word for root in run.corrected.values() for pair, word in literal.relations(root).items()}
    assert {frozenset(pair[2:4]): pair.relation_in_tree for pair in run.pairs} == in_trees
    assert len(run.pairs) == len(in_trees)
    drawn = defaultdict(Counter)
    for tree in itertools.chain(*run.draws.values()):
        for pair, relation in literal.relations(tree).items():
            drawn[pair][relation] += 1
    for pair in (pair for pair in run.pairs if pair.family in run.draws):
        counts = drawn[frozenset(pair[2:4])]
        assert pair.probability == counts[pair.relation] / DRAWS == max(counts.values()) / DRAWS
        assert pair.relation == pair.relation_in_tree or counts[pair.relation] > counts[pair.relation_in_tree]


def test_the_type_of_an_ortholog_counts_its_partners_in_the_table(run):
    orthologs = [pair for pair in run.pairs if pair.relation == "ortholog"]
    partners = Counter()
    for pair in orthologs:
        partners.update([(pair.first, pair.second_species), (pair.second, pair.first_species)])
    for pair in orthologs:
        several = (partners[pair.first, pair.second_species] > 1) + (partners[pair.second, pair.first_species] > 1)
        assert pair.type == ("one-to-one", "one-to-many", "many-to-many")[several]
    assert {pair.type for pair in orthologs} >= {"one-to-one", "one-to-many"}
    assert all(pair.first_species != pair.second_species for pair in orthologs)
    assert any(pair.relation == "homoeolog" for pair in run.pairs) == (run.scenario == "polyploid")
    assert not any(pair.type for pair in run.pairs if pair.relation in ("paralog", "xenolog"))


def test_choosing_species_only_leaves_pairs_out(run):
    def described(pairs):
        return [(*pair, pair.type, pair.probability, pair.relation_in_tree) for pair in pairs]

    chosen = {"a", "d", "g"}
    among_chosen = [pair for pair in run.pairs if {pair.first_species, pair.second_species} <= chosen]
    assert described(duorec.homologs(run.folder, species=chosen)) == described(among_chosen)


def test_an_orthogroup_has_the_frequency_of_its_genes_as_a_group_of_the_draws(run):
    groups = defaultdict(set)
    for row in duorec.orthogroups(run.folder, keep_dubious=True):
        groups[row.family, row.level, row.orthogroup, row.probability].add(row.gene)
    by_level = defaultdict(dict)
    for (name, level, _, probability), genes in groups.items():
        by_level[name, level][frozenset(genes)] = probability
    for (name, level), probabilities in by_level.items():
        assert set(probabilities) == literal.orthogroups(run.corrected[name], level, run.above)
        if trees := run.draws.get(name):
            drawn = Counter(group for tree in trees for group in literal.orthogroups(tree, level, run.above))
            assert probabilities == {group: drawn[group] / DRAWS for group in probabilities}


def test_merged_ancestral_counts_are_the_orthogroups(run):
    groups = {(row.family, row.level, row.orthogroup) for row in duorec.orthogroups(run.folder)}
    group_counts = Counter(group[:2] for group in groups)
    merged = duorec.ancestral_counts(run.folder, keep_dubious=False)
    for name, root in run.corrected.items():
        # Above the branch where a history starts, its genes are a group although no ancestral gene is counted.
        starts = [root.branch, *(recipient for _, _, recipient in literal.routes(root))]
        for level in (branch for branch, row in run.branches.items() if (name, branch) in group_counts):
            later_starts = sum(level in run.above[start][1:] for start in starts)
            assert group_counts[name, level] == merged.loc[name, level] + later_starts


def events_in_recphyloxml(path):
    elements = ElementTree.parse(path).iter()
    return Counter((element.tag.partition("}")[2], element.get("speciesLocation")) for element in elements)


def test_the_exports_of_trees_have_the_events_of_the_tables(run, tmp_path):
    duorec.write_export(run.folder, "recphyloxml", tmp_path / "rec.xml")
    found = events_in_recphyloxml(tmp_path / "rec.xml")
    for kind, element in (("duplications", "duplication"), ("losses", "loss"), ("transfers", "branchingOut")):
        assert run.column(f"{kind}_after") == {branch: found[element, branch] for branch in run.branches}
    events = Counter((f"{node.event}s", node.branch) for node in duorec.tree_nodes(run.folder))
    for kind in ("duplications", "transfers", "coalescences"):
        assert run.column(f"{kind}_after") == {branch: events[kind, branch] for branch in run.branches}


def test_every_way_to_sample_gives_the_same_trees(run, tmp_path):
    name = next(iter(run.draws))
    texts = [sample.gene_tree for sample in duorec.sampled_trees(run.folder, families=name)]
    duorec.write_export(run.folder, "sampled_trees", tmp_path / "all.gz", families=name)
    assert lines(tmp_path / "all.gz") == texts
    assert [run.draws[name][2].tags[key] for key in ("Family", "Draw")] == [name, "3"]

    def sampled(tree_format, count):
        path = tmp_path / f"{tree_format}{count}"
        options = ["--format", tree_format, "--draws", count, "--out", path]
        assert cli("sample", "--results", run.folder, "--families", name, *options) == 0
        return path

    assert sampled("nhx", DRAWS + 5).read_text().splitlines()[:DRAWS] == texts
    plain = sampled("newick", 7).read_text().splitlines()
    assert [parse(text) for text in plain] == [parse(text) for text in texts[:7]]
    assert all(node.edge_length is None for node in read_dendropy(plain[0])) and "[" not in plain[0]
    found = events_in_recphyloxml(sampled("recphyloxml", DRAWS))
    losses = sum(count for (element, _), count in found.items() if element == "loss")
    assert losses / DRAWS == pytest.approx(float(run.families[name]["losses_expected"]), abs=0.001)


@pytest.mark.parametrize("method", ["paper", "support"])
def test_without_a_posterior_the_ancestors_agree_once_dubious_duplications_are_kept(method, correct, tmp_path):
    correct("".join(made_up_families(BINARY, FAMILY_COUNT)), BINARY_NEWICK, method=method)
    out = tmp_path / "out"
    changes = Counter((change.change, change.branch) for change in duorec.gene_changes(out, keep_dubious=True))
    for row in table(out / "species_events.tsv"):
        counts = [changes[word, row["branch"]] for word in ("duplicated", "lost")]
        assert counts == [int(row["duplications_after"]), int(row["losses_after"])]
    assert list(duorec.gene_changes(out)) == list(duorec.gene_changes(out, keep_dubious=False))


def test_the_proteins_of_xenologs_are_xenologs(correct, tmp_path):
    """A transfer between two genes lies between their proteins too, whatever else the protein tree says."""
    families = made_up_families(BINARY, 8)
    genes = {name: name for family in families for name in re.findall(r"F\d+g\d+__\w", family)}
    gene_map = "".join(f"{protein}\t{gene}\n" for protein, gene in genes.items())
    correct("".join(families), BINARY_NEWICK, gene_map=gene_map, method="joint", events="duplication,transfer")
    pairs = defaultdict(dict)
    for pair in duorec.homologs(tmp_path / "out"):
        pairs[frozenset([pair.first, pair.second])][pair.level] = pair
    assert any(both["gene"].relation == "xenolog" for both in pairs.values())
    for both in pairs.values():
        assert (both["gene"].relation_in_tree == "xenolog") == (both["protein"].relation_in_tree == "xenolog")
        if both["gene"].relation == both["protein"].relation == "xenolog":
            assert both["gene"].probability == both["protein"].probability


def test_a_damaged_posterior_is_an_error_that_names_the_family(run, tmp_path):
    folder = shutil.copytree(run.folder, tmp_path / "copy")
    stored = lines(folder / "posteriors.jsonl.gz")
    fields = json.loads(stored[0])
    damaged = [stored[-1], "{", json.dumps(fields | {"parts": [10**6] * len(fields["parts"])})]
    for line in damaged:
        write(folder / "posteriors.jsonl.gz", gzip.compress("\n".join([line, *stored[1:], ""]).encode()))
        with pytest.raises(duorec.DuorecError, match="family 'F0': not as duorec wrote it"):
            next(duorec.sampled_trees(folder))
    with pytest.raises(duorec.DuorecError, match="number of draws"):
        duorec.sampled_trees(run.folder, draws=0)
