"""The sums over a graph of clades, against a list of all its trees with all their histories."""

import itertools
import math
from collections import Counter

import literal
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from joint_cases import (
    LADDER,
    POLYPLOID,
    POLYTOMY,
    THREE_SPECIES,
    as_children,
    as_tuples,
    evidence_of,
    gene_names,
    genes_of,
    leaf_species,
    literal_twin,
    models,
    named_clades,
    named_events,
    named_hosts,
    named_subsplits,
    pairs_of,
    posterior_of_sample,
    posterior_of_tree,
    random_model,
    species_tree,
    tree_samples,
)
from literal_joint import ale_probability, amalgamated_trees, subsplit, subsplits

from duorec.gene_evolution.clade_graphs import (
    conditional_clade_probabilities,
    graph_of,
    root_subsplits,
    split_keys_of,
    sum_over_splits,
)
from duorec.gene_evolution.history import best_history, history_of
from duorec.gene_evolution.kernels import expectation, terms
from duorec.gene_evolution.kernels.clade_graph import best_tree
from duorec.gene_evolution.model import GeneEvolutionModel
from duorec.gene_evolution.posterior import FamilyPosterior
from duorec.kernels.branch_counts import COUNT_NAMES, count_on_branches
from duorec.kernels.codes import COALESCENCE, DUPLICATION, EVENT_NAMES, TRANSFER
from duorec.kernels.random_numbers import new_stream
from duorec.kernels.splits import split_keys
from duorec.methods.joint.decoding import DecodedTree

# A species tree, and the species of each gene.
EVERY_EVENT = [(THREE_SPECIES, "abca"), (POLYTOMY, "abd"), (POLYPLOID, "aab")]


def reconciled_trees(posterior, trees):
    """The weight of each tree of a posterior with each set of events."""
    twin = literal_twin(posterior.model)
    weights = Counter()
    for tree in trees:
        evidence = evidence_of(posterior.graph, posterior.log_weights, tree)
        for weight, events in twin.all_histories(tree):
            weights[tree, frozenset(events)] += evidence * weight
    return weights


def tree_weights(posterior, trees):
    """The weight of each tree. This is for graphs whose histories are too many to list."""
    return {
        tree: evidence_of(posterior.graph, posterior.log_weights, tree)
        * math.exp(posterior_of_tree(posterior.model, tree).log_marginal)
        for tree in trees
    }


def probabilities_of(features, weights):
    """The share of the weight of the items that have each feature. `features` gives those of one item."""
    total = sum(weights.values())
    shares = Counter()
    for item, weight in weights.items():
        for feature in features(item):
            shares[feature] += weight / total
    return shares


def near(values):
    return pytest.approx(values, abs=1e-8)


def check_topologies(posterior, weights):
    """Check all that a posterior says about trees, given the weight of each tree."""
    genes = genes_of(next(iter(weights)))
    graph = posterior.graph
    assert posterior.log_marginal == near(math.log(sum(weights.values())))

    clades = named_clades(graph, genes)
    of_clades = probabilities_of(literal.clades, weights)
    assert posterior.expected.clade_probabilities == near([of_clades[clade] for clade in clades])

    named = named_subsplits(graph, genes)
    of_subsplits = probabilities_of(subsplits, weights)
    assert posterior.subsplit_probabilities == near([of_subsplits[parts] for parts in named])

    if len(genes) > 1:
        of_roots = probabilities_of(lambda tree: [subsplit(tree)], weights)
        roots = root_subsplits(graph)
        assert dict(zip(named[roots], posterior.subsplit_probabilities[roots], strict=True)) == near(of_roots)

    of_splits = probabilities_of(literal.splits, weights)
    for clade, probability in zip(clades, posterior.split_probabilities(split_keys_of(graph)), strict=True):
        if 1 < len(clade) < len(genes) - 1:
            assert probability == near(of_splits[frozenset([clade, clades[-1] - clade])])


def check_events(posterior, weights):
    """Check all that a posterior says, given the weight of each tree with each set of events."""
    by_tree = Counter()
    of_subsplits = Counter()
    of_branches = Counter()
    total = sum(weights.values())
    for (tree, events), weight in weights.items():
        by_tree[tree] += weight
        parts_of = {literal.leaves(node): subsplit(node) for node in literal.inner(tree)}
        for event in events:
            of_subsplits[parts_of.get(event.clade), event.kind] += weight / total
            of_branches[event.clade, event.branch] += weight / total
    check_topologies(posterior, by_tree)

    genes = genes_of(next(iter(by_tree)))
    expected = posterior.expected
    for parts, probabilities in zip(named_subsplits(posterior.graph, genes), expected.event_probabilities, strict=True):
        assert probabilities == near([of_subsplits[parts, kind] for kind in EVENT_NAMES[: len(probabilities)]])
    hosts = named_hosts(posterior.model)
    for gene, probabilities in zip(genes, expected.tip_probabilities, strict=True):
        assert probabilities == near([of_branches[frozenset([gene]), tip] for tip in hosts[: len(probabilities)]])


@settings(max_examples=40)
@given(models(), tree_samples(most=3) | tree_samples(least=4, trees=2), st.booleans())
def test_the_sums_are_those_over_all_trees_and_histories(model, sample, any_root):
    any_root = any_root and len(genes_of(sample[0])) < 4  # The next test has four genes with every root.
    posterior = posterior_of_sample(model, sample, any_root)
    check_events(posterior, reconciled_trees(posterior, amalgamated_trees(sample, any_root)))


@pytest.mark.parametrize(("species", "species_of_genes"), EVERY_EVENT)
def test_the_sums_and_the_draws_are_right_with_every_kind_of_event(species, species_of_genes):
    genes = gene_names(species_of_genes)
    trees = list(literal.all_trees(genes))
    posterior = posterior_of_sample(random_model(species_tree(species), 5), trees, any_root=False)
    weights = reconciled_trees(posterior, trees)
    check_events(posterior, weights)

    draw_count = 10_000
    draws = posterior.draw(draw_count, new_stream(1))
    hosts = named_hosts(posterior.model)
    columns = [array.tolist() for array in (draws.children, draws.event, draws.host, draws.recipient)]
    drawn = Counter(named_events(hosts, genes, *tree) for tree in zip(*columns, strict=True))

    def whole_and_parts(events):
        return [events, *events]

    exact = probabilities_of(whole_and_parts, {events: weight for (_, events), weight in weights.items()})
    frequencies = probabilities_of(whole_and_parts, drawn)
    assert frequencies.keys() <= exact.keys()
    assert {event.kind for events in drawn for event in events} == {"gene", *EVENT_NAMES[: COALESCENCE + 1]}
    for feature, probability in exact.items():
        standard_error = math.sqrt(probability / draw_count)
        assert abs(frequencies[feature] - probability) < 4.5 * standard_error + 3 / draw_count


@settings(max_examples=25)
@given(models(), tree_samples(least=5, most=6, trees=5), st.booleans())
def test_a_graph_sums_over_every_tree_that_its_subsplits_make(model, sample, any_root):
    posterior = posterior_of_sample(model, sample, any_root)
    check_topologies(posterior, tree_weights(posterior, amalgamated_trees(sample, any_root)))


def test_subsplits_of_different_trees_make_new_trees():
    a, b, c, d, e, f = gene_names("abcabc")
    sample = [(((a, b), c), ((d, e), f)), ((a, (b, c)), (d, (e, f)))]
    trees = amalgamated_trees(sample, any_root=False)
    posterior = posterior_of_sample(random_model(species_tree(LADDER), 0), sample, any_root=False)
    assert len(trees) == 4
    check_topologies(posterior, tree_weights(posterior, trees))


def test_vectors_of_very_different_scales_are_summed_and_drawn_from():
    """The weights make the vectors of the clades far too small or too large for a float."""
    trees = list(literal.all_trees(gene_names("abcab")))
    plain = posterior_of_sample(random_model(species_tree(LADDER), 2, highest=1e-25), trees, any_root=False)
    check_topologies(plain, tree_weights(plain, trees))
    # Each clade's weight is taken back where the clade is a part, so that no tree's weight changes.
    graph = plain.graph
    of_clades = np.random.default_rng(0).uniform(-2000, 2000, len(graph.clades))
    of_clades[:5] = of_clades[-1] = 0
    shifts = np.repeat(of_clades, np.diff(graph.first_subsplit)) - of_clades[graph.parts].sum(axis=1)
    shifted = FamilyPosterior(plain.model, graph, plain.log_weights + shifts, plain.leaf_species)
    assert shifted.log_marginal == near(plain.log_marginal)
    assert shifted.subsplit_probabilities == near(plain.subsplit_probabilities)
    assert (shifted.draw(50, new_stream(0)).clade == plain.draw(50, new_stream(0)).clade).all()


@settings(max_examples=25)
@given(models(), tree_samples(most=7), st.booleans())
def test_expected_counts_are_the_derivatives_of_the_log_marginal_likelihood(model, sample, any_root):
    posterior = posterior_of_sample(model, sample, any_root)
    counts = posterior.expected.host_counts
    rates = model.branch_rates

    def slope(row, branch):
        """The derivative by the logarithm of one rate."""
        ends = []
        for factor in (1 - 1e-5, 1 + 1e-5):
            changed = rates.copy()
            changed[row, branch] *= factor
            ends.append(posterior.under(GeneEvolutionModel(model.hosts, changed)).log_marginal)
        return pytest.approx((ends[1] - ends[0]) / 2e-5, abs=1e-6)

    hosts = named_hosts(model)
    branches = model.hosts.species.branches
    weights = rates[terms.RECIPIENT_SHARE]
    surviving_origins = rates[terms.ORIGIN_SHARE] * (1 - model.extinction[: rates.shape[1]])
    fates = {
        terms.DUPLICATION_RATE: expectation.DUPLICATION_COUNT,
        terms.TRANSFER_RATE: expectation.TRANSFER_COUNT,
        terms.LOSS_RATE: expectation.LOSS_COUNT,
    }
    for branch in branches:
        passing = 1 - rates[list(fates), branch].sum()
        for rate, count in fates.items():
            displaced_passages = counts[expectation.PASSAGE_COUNT, branch] * rates[rate, branch] / passing
            assert counts[count, branch] - displaced_passages == slope(rate, branch)

        share_of_origins = surviving_origins[branch] / surviving_origins.sum()
        assert counts[expectation.ORIGIN_COUNT, branch] - share_of_origins == slope(terms.ORIGIN_SHARE, branch)

        receipts_by_chance = 0
        for donor in branches:
            recipients = [other for other in branches if not hosts[donor] <= hosts[other]]
            if branch in recipients:
                receipts_by_chance += (
                    counts[expectation.DELIVERED_COUNT, donor] * weights[branch] / weights[recipients].sum()
                )
        assert counts[expectation.RECIPIENT_COUNT, branch] - receipts_by_chance == slope(terms.RECIPIENT_SHARE, branch)


@settings(max_examples=25)
@given(models(), tree_samples(most=7))
def test_expected_host_splits_give_the_derivatives_by_the_odds_of_clades(model, sample):
    posterior = posterior_of_sample(model, sample, any_root=True)
    hosts = model.hosts
    counts = posterior.expected.split_counts
    assert counts.sum() == pytest.approx(
        posterior.expected.host_counts[expectation.PASSAGE_COUNT, len(hosts.species.leaf_names) :].sum()
    )
    for clade, odds in hosts.odds.items():
        lower, higher = (hosts.with_odds({**hosts.odds, clade: odds * factor}) for factor in (1 - 1e-5, 1 + 1e-5))
        change = counts @ np.log(higher.split_probabilities(higher.odds) / lower.split_probabilities(lower.odds))
        before, after = (posterior.under(GeneEvolutionModel(end, model.branch_rates)) for end in (lower, higher))
        assert after.log_marginal - before.log_marginal == pytest.approx(change, abs=1e-11)


@settings(max_examples=20)
@given(tree_samples(least=3, most=6, trees=8))
def test_the_weights_of_a_sample_of_unrooted_trees_are_those_of_ale(sample):
    genes = genes_of(sample[0])
    weighted = conditional_clade_probabilities(pairs_of(sample), len(genes), any_root=True)
    for tree in amalgamated_trees(sample, any_root=True):
        assert evidence_of(*weighted, tree) == pytest.approx(ale_probability(tree, sample))


@settings(max_examples=30)
@given(tree_samples(least=2, most=6, trees=8))
def test_the_weights_of_a_sample_of_rooted_trees_keep_the_frequency_of_each_subsplit(sample):
    genes = genes_of(sample[0])
    weighted = conditional_clade_probabilities(pairs_of(sample), len(genes), any_root=False)
    weights = {tree: evidence_of(*weighted, tree) for tree in amalgamated_trees(sample, any_root=False)}
    assert sum(weights.values()) == pytest.approx(1)
    assert probabilities_of(subsplits, weights) == near(probabilities_of(subsplits, Counter(sample)))


@settings(max_examples=30)
@given(tree_samples(least=2, most=6))
def test_the_terms_of_a_trees_subsplits_count_each_unrooted_split_once(sample):
    graph = graph_of(pairs_of(sample), len(genes_of(sample[0])), any_root=True)

    def value_of(keys):
        return keys % 1000 / 1000

    clades = named_clades(graph, genes_of(sample[0]))
    is_inner = np.array([1 < len(clade) < len(clades[-1]) - 1 for clade in clades])
    terms_of_subsplits = sum_over_splits(graph, value_of(split_keys_of(graph)) * is_inner)
    inner_keys = split_keys_of(graph)[is_inner]
    for tree in amalgamated_trees(sample, any_root=True):
        keys = np.intersect1d(split_keys(as_children(tree)), inner_keys)
        assert len(keys) == len(literal.splits(tree))
        assert math.log(evidence_of(graph, terms_of_subsplits, tree)) == near(value_of(keys).sum())


@settings(max_examples=30)
@given(tree_samples(most=6, trees=5), st.booleans())
def test_the_best_tree_of_a_graph_has_the_highest_score(sample, any_root):
    genes = genes_of(sample[0])
    graph = graph_of(pairs_of(sample), len(genes), any_root)
    scores = np.random.default_rng(1).normal(size=len(graph.parts))
    best = as_tuples(best_tree(graph, scores, len(genes)), genes)[-1]
    highest = max(evidence_of(graph, scores, tree) for tree in amalgamated_trees(sample, any_root))
    assert evidence_of(graph, scores, best) == pytest.approx(highest)


@settings(max_examples=20)
@given(models(), tree_samples(least=4, most=6, trees=5), st.sampled_from([0.01, 0.2, 0.9]))
def test_pruning_keeps_the_weights_of_the_trees_that_are_left(model, sample, least_probability):
    genes = genes_of(sample[0])
    whole = posterior_of_sample(model, sample, any_root=True)
    graph, log_weights = whole.probable_part(least_probability)
    kept = dict(zip(named_subsplits(graph, genes), log_weights, strict=True))
    probabilities = dict(zip(named_subsplits(whole.graph, genes), whole.subsplit_probabilities, strict=True))
    assert kept.items() <= dict(zip(probabilities, whole.log_weights, strict=True)).items()
    for clade in named_clades(graph, genes)[len(genes) :]:
        rivals = {parts: value for parts, value in probabilities.items() if frozenset().union(*parts) == clade}
        threshold = min(least_probability, max(rivals.values()))
        assert rivals.keys() & kept.keys() == {parts for parts, value in rivals.items() if value >= threshold}


@settings(max_examples=20)
@given(models(), tree_samples(least=4, most=5, trees=5), st.sampled_from([0.5, 1]))
def test_tempering_raises_each_subsplits_probability_given_its_clade_to_a_power(model, sample, power):
    posterior = posterior_of_sample(model, sample, any_root=False)
    weights = tree_weights(posterior, amalgamated_trees(sample, any_root=False))
    of_subsplits = probabilities_of(subsplits, weights)
    of_clades = probabilities_of(literal.clades, weights)
    for tree in weights:
        for node in literal.inner(tree):
            weights[tree] *= (of_subsplits[subsplit(node)] / of_clades[literal.leaves(node)]) ** (power - 1)
    check_topologies(posterior.tempered(power), weights)


@settings(max_examples=15)
@given(models(), tree_samples(least=3, most=3) | tree_samples(least=4, trees=2))
def test_a_written_tree_has_the_probabilities_of_its_splits_root_and_events(model, sample):
    tree = sample[0]
    genes = genes_of(tree)
    children = as_children(tree)
    posterior = posterior_of_sample(model, sample, any_root=False)
    weights = reconciled_trees(posterior, amalgamated_trees(sample, any_root=False))
    decoded = DecodedTree(posterior, children)
    history = decoded.history(posterior.draw(2000, new_stream(0)))

    def features(reconciled):
        other, events = reconciled
        has_root = subsplit(other) == subsplit(tree)
        found = {*events, *literal.splits(other), *(["root"] if has_root else [])}
        found |= {(event.clade, event.kind) for event in events if has_root or len(event.clade) < len(genes)}
        return found | {(event.sent, event.branch, event.recipient) for event in events}

    exact = probabilities_of(features, weights)
    assert decoded.root_probability() == near(exact["root"])
    written = named_events(named_hosts(model), genes, children, history.event, history.host, history.recipient)
    event_of = {event.clade: event for event in written}
    for node, clade in enumerate(map(literal.leaves, as_tuples(children, genes))):
        event = event_of[clade]
        assert history.probability[node] == near(exact[event if len(clade) == 1 else (clade, event.kind)])
        if 1 < len(clade) < len(genes) - 1:
            assert decoded.split_probabilities()[node] == near(exact[frozenset([clade, frozenset(genes) - clade])])
        if history.recipient[node] >= 0:
            [route] = [(clade, event.branch, event.recipient) for event in written if event.sent == clade]
            assert history.route_probability[node] == pytest.approx(exact[route], abs=0.05)


@settings(max_examples=30)
@given(models(), tree_samples(most=3, trees=1) | tree_samples(trees=1))
def test_the_best_history_is_the_most_probable_of_all(model, sample):
    [tree] = sample
    genes = genes_of(tree)
    children = as_children(tree)
    history = best_history(model, children, leaf_species(model, genes))
    ours = named_events(named_hosts(model), genes, children, history.event, history.host, history.recipient)
    histories = literal_twin(model, combine=max).all_histories(tree)
    highest = max(weight for weight, _ in histories)
    assert ours in [frozenset(events) for weight, events in histories if weight > highest * (1 - 1e-8)]


@given(models(), tree_samples(most=9))
def test_the_counts_on_each_branch_balance_and_are_those_of_the_nodes(model, sample):
    species = model.hosts.species
    gene_count = len(genes_of(sample[0]))
    draws = posterior_of_sample(model, sample, any_root=True).draw(20, new_stream(0))
    trees = (draws.children, draws.event, draws.host, draws.recipient)
    nothing_unsampled = np.zeros(len(species.children), bool)
    complete = count_on_branches(*trees, species.branch_parent, nothing_unsampled)
    reported = count_on_branches(*trees, species.branch_parent, model.is_unsampled)

    def on_branches(branches):
        return np.bincount(branches, minlength=len(species.children)).tolist()

    for rows, reported_rows, children, event, host, recipient in zip(complete, reported, *trees, strict=True):
        counts = dict(zip(COUNT_NAMES, rows, strict=True))
        inherited = np.where(species.branch_parent >= 0, counts["genes"][species.branch_parent], 0)
        gained = counts["origins"] + counts["duplications"] + counts["transfers_in"]
        assert (counts["genes"] == inherited - counts["losses"] + gained).all()
        assert rows.min() >= 0

        tip_count = len(species.leaf_names)
        assert counts["genes"][:tip_count].tolist() == on_branches(host[:gene_count])[:tip_count]
        assert counts["origins"].tolist() == on_branches(host[-1:])
        assert counts["duplications"].tolist() == on_branches(host[event == DUPLICATION])
        assert counts["transfers"].tolist() == on_branches(host[event == TRANSFER])
        assert counts["coalescences"].tolist() == on_branches(host[event == COALESCENCE])
        assert counts["transfers_in"].tolist() == on_branches(recipient[recipient >= 0])

        losses = reported_rows[COUNT_NAMES.index("losses")].tolist()
        assert losses == (counts["losses"] * ~model.is_unsampled).tolist()
        assert losses == on_branches(history_of(model, children, event, host, recipient).lost)


@given(tree_samples(most=9, trees=1))
def test_with_rare_events_the_best_history_has_the_duplications_and_losses_of_the_lca_mapping(sample):
    [tree] = sample
    model = random_model(species_tree(LADDER), 0, transfer=False, coalescence=False, highest=1e-4, completeness=1)
    history = best_history(model, as_children(tree), leaf_species(model, genes_of(tree)))
    species = ((("a", "b"), "c"), "d")
    assert (history.count(DUPLICATION), len(history.lost)) == literal.reconcile(tree, species, literal.species_of)


def test_the_probabilities_of_all_trees_add_up_to_one():
    model = random_model(species_tree("(a,b);"), 1, highest=0.02)
    total = 0
    for size in range(1, 6):
        for species_of_genes in itertools.combinations_with_replacement("ab", size):
            trees = literal.all_trees(gene_names(species_of_genes))
            # Genes of one species have no names, so each labelling of a tree is counted once.
            labellings = math.prod(map(math.factorial, Counter(species_of_genes).values()))
            total += sum(math.exp(posterior_of_tree(model, tree).log_marginal) for tree in trees) / labellings
    assert 0.9999 < total <= 1
