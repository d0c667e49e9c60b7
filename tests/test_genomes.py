import itertools
import os
import random
import re
import shutil
from collections import Counter, defaultdict

import numpy as np
import pytest
from helpers import TOP, cli, prepared, run, table, write
from hypothesis import given
from hypothesis import strategies as st
from joint_cases import SPECIES_TREES, random_model
from literal import newick
from strategies import trees_on

import duorec
from duorec.benchmark.genomes import true_and_found_counts
from duorec.gene_evolution.history import best_history
from duorec.genomes.ancestors import changes_of
from duorec.genomes.lineages import Lineages
from duorec.genomes.orthogroups import groups_of
from duorec.kernels.codes import DUPLICATION
from duorec.simulate.families import simulated_families
from duorec.simulate.parameters import Simulation
from duorec.simulate.species import branch_name, species_tree
from duorec.simulate.tree import newick as simulated_newick
from duorec.store.reader import Results
from duorec.values.reconciliation import EventHistory, ReconciledTree

# A duplication before human and mouse parted, and one more in human.
TWICE = "((((h1__human,h2__human),m1__mouse),(h3__human,m3__mouse)),c__chicken);"


@st.composite
def histories(draw, by_lca=False):
    """With transfers, deep coalescences, polytomies and polyploids, unless by the LCA mapping."""
    species = draw(st.sampled_from(SPECIES_TREES[:3] if by_lca else SPECIES_TREES))
    names = sorted(set(re.findall(r"\w", species)))
    genes = [f"g{number}__{draw(st.sampled_from(names))}" for number in range(draw(st.integers(1, 10)))]
    tree = draw(trees_on(genes))
    family, host = prepared(newick(tree), species, method="joint")
    if by_lca:
        history = EventHistory.by_lca(family.start, family.gene_species, host)
    else:
        history = best_history(random_model(host, draw(st.integers(0, 50))), family.start, family.gene_species)
    reconciled = ReconciledTree(family.gene_tree(family.start, True), history, np.zeros(len(family.start)))
    return Lineages("f", reconciled, host, by_lca or draw(st.booleans())), tree


@given(histories())
def test_groups_partition_each_level_and_nest_and_counts_balance(drawn):
    lineages, species = drawn[0], drawn[0].species
    groups = {group.name: group for group in groups_of(lineages, species.branches)}
    hosts = lineages.reconciled.history.host[: len(lineages.reconciled.tree.names)]
    counts, changes = lineages.genes_by_branch(), Counter()
    for change in changes_of(lineages):
        changes[change.branch] += -1 if change.change == "lost" else 1
    for level in species.branches:
        inside = [leaf for leaf, host in enumerate(hosts) if level in species.path_to_root(host)]
        assert sorted(leaf for group in groups.values() if group.level == level for leaf in group.leaves) == inside
        above = species.branch_parent[level]
        assert counts[level] == (counts[above] if above >= 0 else 0) + changes[species.names[level]]
    for group in (group for group in groups.values() if group.level != species.branches[-1]):
        parent = groups[group.parent]
        assert set(group.leaves) <= set(parent.leaves) and parent.level == species.branch_parent[group.level]
        assert group.name.partition(":")[2].startswith(parent.name.partition(":")[2])


@given(histories(by_lca=True))
def test_two_genes_share_a_group_unless_an_older_duplication_parts_them(drawn):
    (lineages, tree), species = drawn, drawn[0].species
    names, history = lineages.reconciled.tree.names, lineages.reconciled.history
    clades = [{name} for name in names]
    for left, right in lineages.reconciled.tree.children[len(names) :]:
        clades.append(clades[left] | clades[right])
    for level in species.branches:
        group_of = {names[leaf]: group.name for group in groups_of(lineages, [level]) for leaf in group.leaves}
        for pair in itertools.combinations(group_of, 2):
            node = next(node for node, clade in enumerate(clades) if clade.issuperset(pair))
            is_older = history.event[node] == DUPLICATION and history.host[node] in species.path_to_root(level)
            assert (group_of[pair[0]] != group_of[pair[1]]) == is_older, newick(tree)


def test_a_worked_family(correct, tmp_path, capsys):
    correct(f"F: {TWICE}", prune_species=True, method="support", trust=1000)
    out, groups = tmp_path / "out", defaultdict(list)
    for at in ("human,mouse", "human+mouse", "N1", "Mouse, HUMAN"):
        assert [row[:3] for row in duorec.orthogroups(out, at)][::3] == [
            ("N1:F:1", "F", "human+mouse"),
            ("N1:F:2", "F", "human+mouse"),
        ]
    for row in duorec.orthogroups(out, "root"):
        groups[row.orthogroup].append(row.gene)
    assert list(map(len, groups.values())) == [6]
    assert duorec.ancestral_counts(out).loc["F"].to_dict() == {
        "chicken+human": 1,
        "chicken": 1,
        "human+mouse": 2,
        "human": 3,
        "mouse": 2,
    }
    types = {(pair.first[:2], pair.second[:2]): pair.type for pair in duorec.homologs(out)}
    assert [types[pair] for pair in (("h3", "m3"), ("h1", "m1"), ("h1", "h2"))] == ["one-to-one", "one-to-many", ""]
    assert [node.consistency for node in duorec.tree_nodes(out) if node.event == "duplication"] == [1, 1]
    assert [own.gene for own in duorec.single_copy_orthologs(out, ["human", "mouse"])] == ["h3__human", "m3__mouse"]
    assert not list(duorec.single_copy_orthologs(out)) and len(next(duorec.homologs(out))) == 7
    assert (
        cli("orthogroups", "--results", out, "--at", "humna") == 1 and "did you mean 'human'" in capsys.readouterr().err
    )


def test_a_duplication_with_no_species_on_both_sides_does_not_split_a_group(tmp_path):
    trees, species = (
        write(tmp_path / "t", "((h__human,c__chicken),m__mouse);"),
        write(tmp_path / "s", "((human,mouse),chicken);"),
    )
    assert cli("reconcile", "--gene-tree", trees, "--species-tree", species, "--out", out := tmp_path / "out") == 0
    for keep, groups in ((False, 1), (True, 2)):
        assert len({row.orthogroup for row in duorec.orthogroups(out, "N1", keep_dubious=keep)}) == groups
    assert duorec.duplication_peaks(out)[-1][4:6] == (1, 0) and len(list(duorec.homologs(out))) == 3


def test_the_true_history_gives_the_simulator_s_counts():
    """Each node is put on the branch where it really happened, which the LCA mapping cannot always know."""
    plan, checked = Simulation(families=40, largest=60), 0
    root = species_tree(plan.species, random.Random(plan.seed))
    for truth in simulated_families(root, plan):
        genes = truth.gene_tree
        text = simulated_newick(genes, lambda node: node.name and f"{node.name}__{node.host.name}")
        family, species = prepared(text, simulated_newick(root, lambda node: node.name))
        branch = {node: species.names.index(branch_name(node)) for node in root.walk()}
        by_clade = {
            frozenset(f"{leaf.name}__{leaf.host.name}" for leaf in node.leaves()): node for node in genes.walk()
        }
        clades = [frozenset([name]) for name in family.genes]
        for left, right in family.start[len(clades) :]:
            clades.append(clades[left] | clades[right])
        event, host = np.array(
            [(by_clade[own].is_birth, branch[by_clade[own].host]) for own in clades], np.int32
        ).T.copy()
        reconciled = ReconciledTree(family.gene_tree(family.start, True), EventHistory(event, host, host, host), host)
        counts = Lineages("f", reconciled, species, keep_dubious=True).genes_by_branch()
        # Above the root of its tree, a family leaves no trace.
        assert {node: counts[branch[node]] for node in genes.host.walk()} == {
            node: truth.genes_by_species[node] for node in genes.host.walk()
        }
        checked += truth.duplications
    assert checked > 50


def test_true_trees_alone_give_most_counts_and_never_too_many(tmp_path):
    true, found = true_and_found_counts(Simulation(families=60, columns=0), tmp_path, keep_dubious=True)
    assert (found <= true).all(axis=None) and (found == true).mean(axis=None) > 0.95


@pytest.mark.parametrize(("method", "least"), [("support", 21), pytest.param("joint", 25, marks=pytest.mark.slow)])
def test_curated_orthogroups_come_out_at_bilateria(method, least, data, tmp_path):
    folder, curated, found = data / "orthobench", defaultdict(set), defaultdict(set)
    duorec.correct_files(folder / "trees.tar.xz", folder / "species_tree.nwk", tmp_path, method=method)
    for group, gene in map(str.split, (folder / "groups.tsv").read_text().splitlines()):
        curated[group].add(gene)
    for row in duorec.orthogroups(tmp_path, "Bilateria"):
        if not row.species.startswith(("Branchiostoma", "Schistosoma")):
            found[row.orthogroup].add(row.gene)
    assert sum(genes in found.values() for genes in curated.values()) >= least


def test_the_two_doublings_of_the_fish_genome_are_the_top_peaks(data, tmp_path):
    duorec.correct_files(data / "fish" / "forest.nhx", data / "fish" / "species_tree.nwk", tmp_path, method="support")
    peaks = duorec.duplication_peaks(tmp_path)
    assert [peak.branch for peak in peaks[:2]] == ["Salmonidae", "Clupeocephala"]
    assert all(peak.low <= peak.rate <= peak.high for peak in peaks)
    totals = {row["branch"]: int(row["duplications_after"]) for row in table(tmp_path / "species_events.tsv")}
    assert {peak.branch: peak.duplications for peak in peaks} == totals


def test_the_printed_table_is_the_one_that_python_gets(correct, tmp_path, capsys):
    correct(TWICE.replace("h1__human", "'h\"\t1__human'").replace("c__chicken", "'a\"__chicken'"), method="joint")
    assert cli("orthogroups", "--results", tmp_path / "out") == 0
    printed = table(write(tmp_path / "printed", capsys.readouterr().out))
    assert printed == [
        {column: str(getattr(row, column)) for column in printed[0]} for row in duorec.orthogroups(tmp_path / "out")
    ]


def test_joint_gives_pairs_and_groups_a_probability(correct, tmp_path):
    correct(TWICE, method="joint")
    for rows in (duorec.homologs(tmp_path / "out"), duorec.orthogroups(tmp_path / "out")):
        values = [row.probability for row in rows]
        assert 0 <= min(values) < 1 and max(values) <= 1


@pytest.mark.slow
def test_the_manual_s_commands_run_on_an_orthofinder_folder(tmp_path):
    folder = tmp_path / "OrthoFinder" / "Results_Jan01"
    write(folder / "Species_Tree" / "SpeciesTree_rooted_node_labels.txt", "((human:1,mouse:1)N1:1,chicken:2)N0;")
    for name, tree in (("OG1", TWICE), ("OG2", "((h4__human,m4__mouse),c4__chicken);")):
        write(folder / "Gene_Trees" / f"{name}_tree.txt", re.sub(r"(\w+)__(\w+)", r"\2_\1", tree))
        write(
            folder / "Orthogroup_Sequences" / f"{name}.fa",
            "".join(f">{gene}\nMKV\n" for gene in re.findall(r"(\w+)__", tree)),
        )
    commands = re.search(r"```sh\n(.*?)```", (TOP / "docs" / "genomes.md").read_text(), re.DOTALL)[1]
    path = f"{TOP / '.venv' / 'bin'}:{os.environ['PATH']}"
    done = run("bash", "-ec", commands, cwd=tmp_path, env=os.environ | {"PATH": path})
    assert done.returncode == 0, done.stderr
    assert [row["human"] for row in table(tmp_path / "N0.tsv")] == ["h1, h2, h3", "h4"]
    assert (
        tmp_path / "results" / "cafe.tsv"
    ).read_text() == "Desc\tFamily ID\tchicken\thuman\tmouse\n(null)\tOG1\t1\t3\t2\n(null)\tOG2\t1\t1\t1\n"
    assert [(row["change"], row["source"]) for row in table(tmp_path / "changes.tsv")] == [("duplicated", "N1:OG1:1")]
    assert (tmp_path / "single" / "N0.OG2.fasta").read_text().split()[::3] == [">chicken", ">human", ">mouse"]
    assert table(tmp_path / "peaks.tsv")[0]["branch"] == "N1" and len(table(tmp_path / "nodes.tsv")) == 16


def test_reconciling_beside_a_correction_keeps_it(finished, simulated, tmp_path):
    out = shutil.copytree(finished, tmp_path / "out")
    assert (
        cli("reconcile", "--gene-tree", simulated["trees"], "--species-tree", simulated["species_tree"], "--out", out)
        == 0
    )
    assert any(row.modified for row in Results(out).usable) and not any(
        row.modified for row in Results(out / "reconciled").usable
    )
