"""Method `support`: prune-and-regraft moves, each scored in constant time.

The score is the price of the reconciliation less the reward for each input split that the tree has.
"""

import numpy as np

from .compiler import Array, helper, kernel, wide
from .reconcile import price_at, price_of
from .rooting import reroot, root_prices
from .splits import draw, fingerprints, look_up, new_table, split_key, store, zeros
from .tree import canonical, lca, leaf_count, parents, regraft, root_of, sibling

# Columns of the state, by node.
_IMAGE, _CLADE, _PRICE, _REWARD = 0, 1, 2, 3
# Columns of the stack of places to try.
_NODE, _CHANGE, _SPENT, _STEPS, _JOINED = 0, 1, 2, 3, 4


@helper
def _refresh(kids: Array, state: Array, node: int, index: Array, prices: Array, rewards: Array, whole: int) -> None:
    left, right = kids[node, 0], kids[node, 1]
    state[node, _IMAGE] = lca(index, state[left, _IMAGE], state[right, _IMAGE])
    state[node, _CLADE] = state[left, _CLADE] ^ state[right, _CLADE]
    state[node, _PRICE] = price_at(prices, state[node, _IMAGE], state[left, _IMAGE], state[right, _IMAGE])
    state[node, _REWARD] = look_up(rewards, split_key(state[node, _CLADE], whole))


@kernel
def _state_of(kids: Array, leaf_species: Array, index: Array, prices: Array, rewards: Array) -> tuple[Array, int]:
    """The state of every node, and the tree's score."""
    clade, state = fingerprints(kids), np.empty((len(kids), 4), np.int64)
    total = 0
    for node in range(len(kids)):
        if node < len(leaf_species):
            state[node, _IMAGE], state[node, _CLADE] = leaf_species[node], clade[node]
            state[node, _PRICE] = state[node, _REWARD] = 0
        else:
            _refresh(kids, state, node, index, prices, rewards, clade[-1])
            total += state[node, _PRICE] - state[node, _REWARD]
    # The root's two branches are one split, which earns its reward once.
    return state, total + (state[kids[-1, 0], _REWARD] if len(kids) > 1 else 0)


@kernel
def score(kids: Array, leaf_species: Array, index: Array, prices: Array, rewards: Array) -> int:
    """The price of the reconciliation plus the rewards of the splits that the tree lacks."""
    total = _state_of(kids, leaf_species, index, prices, rewards)[1]
    for row in range(len(rewards)):
        total += rewards[row, 1]
    return total


@helper
def _push(stack: Array, end: int, node: int, change: int, spent: int, steps: int, joined: int) -> int:
    stack[end, _NODE], stack[end, _CHANGE], stack[end, _SPENT] = node, change, spent
    stack[end, _STEPS], stack[end, _JOINED] = steps, joined
    return end + 1


@helper
def _choose_place(
    kids: Array,
    parent: Array,
    state: Array,
    moved: int,
    index: Array,
    prices: Array,
    rewards: Array,
    whole: int,
    radius: int,
    budget: int,
    luck: Array,
    stream: Array,
    stack: Array,
) -> tuple[int, int]:
    """The node above which `moved` scores best once luck is added, or -1 to stay; and the move's top node.

    A walk ends after `radius` branches, or once it has given up more than `budget` in rewards.
    """
    species, clade = state[moved, _IMAGE], state[moved, _CLADE]
    last = len(luck) - 1
    best, target, target_top = -luck[draw(stream) & last], -1, -1
    top, rest = wide(parent[moved]), sibling(kids, parent, moved)
    # `rest` is what remains below `top` without the moved subtree; `climbed` is the change in its score.
    rest_image, rest_reward = state[rest, _IMAGE], state[rest, _REWARD]
    climbed, climb_spent = state[top, _REWARD] - state[top, _PRICE], state[top, _REWARD]
    end = _push(stack, wide(0), rest, climbed, climb_spent, wide(0), state[top, _IMAGE])
    for height in range(1, radius + 2):
        while end:
            end -= 1
            node, steps, joined = stack[end, _NODE], stack[end, _STEPS], stack[end, _JOINED]
            reward = look_up(rewards, split_key(state[node, _CLADE] ^ clade, whole))
            change, spent = stack[end, _CHANGE] - reward, stack[end, _SPENT] - reward
            if steps:
                here = change + price_at(prices, joined, state[node, _IMAGE], species)
                if here - luck[last] < best:
                    here -= luck[draw(stream) & last]
                    if here < best:
                        best, target, target_top = here, node, top
            spent += state[node, _REWARD]
            if kids[node, 0] < 0 or steps == radius or spent > budget:
                continue
            change += state[node, _REWARD] - state[node, _PRICE]
            for side in range(2):
                child, other = wide(kids[node, side]), kids[node, 1 - side]
                below = wide(lca(index, state[child, _IMAGE], species))
                step = price_at(prices, joined, below, state[other, _IMAGE])
                if steps == 0 and parent[top] < 0:
                    step += state[other, _REWARD] - state[moved, _REWARD]
                end = _push(stack, end, child, change + step, spent, steps + 1, below)
        if parent[top] < 0 or height > radius or climb_spent > budget:
            break
        other, top = sibling(kids, parent, top), wide(parent[top])
        image, at_root = state[top, _IMAGE], parent[top] < 0
        base = climbed - state[top, _PRICE] - (state[other, _REWARD] if at_root else 0)
        below = wide(lca(index, state[other, _IMAGE], species))
        into_other = base + price_at(prices, image, rest_image, below) + (rest_reward if at_root else 0)
        end = _push(stack, end, other, into_other, climb_spent, height, below)
        rest_reward = look_up(rewards, split_key(state[top, _CLADE] ^ clade, whole))
        base += price_of(index, prices, rest_image, state[other, _IMAGE]) - rest_reward
        rest_image = lca(index, rest_image, state[other, _IMAGE])
        here = base + price_at(prices, image, rest_image, species) + (state[moved, _REWARD] if at_root else 0)
        here -= luck[draw(stream) & last]
        if here < best:
            best, target, target_top = here, top, top
        climbed = base + state[top, _REWARD]
        climb_spent += state[top, _REWARD] - rest_reward
    return target, target_top


@kernel
def sweep(
    tree: Array,
    leaf_species: Array,
    index: Array,
    prices: Array,
    rewards: Array,
    radius: int,
    budget: int,
    luck: Array,
    stream: Array,
) -> tuple[Array, int]:
    """Offer every subtree a new place, then the tree a new root. Return it and the number of changes.

    `luck` is a sorted table of random bonuses whose length is a power of two. All zero gives a hill-climb, and
    Gumbel quantiles draw each place with a probability that falls exponentially with its score.
    """
    state = _state_of(tree, leaf_species, index, prices, rewards)[0]
    kids, parent, whole = tree.copy(), parents(tree), state[-1, _CLADE]
    stack = np.empty((2 * radius + 4, 5), np.int64)
    changes = 0
    for moved in range(len(kids)):
        if parent[moved] < 0:
            continue
        target, top = _choose_place(
            kids, parent, state, moved, index, prices, rewards, whole, radius, budget, luck, stream, stack
        )
        if target < 0:
            continue
        changes += 1
        unchanged, joint = parent[top], wide(parent[moved])
        left_behind = sibling(kids, parent, moved)
        regraft(kids, parent, moved, target)
        for node in (wide(parent[left_behind]), joint):
            while node != unchanged:
                _refresh(kids, state, node, index, prices, rewards, whole)
                node = wide(parent[node])
    kids = canonical(kids, root_of(parent))
    extra = root_prices(kids, leaf_species, index, prices)
    last = len(luck) - 1
    root, best = len(kids) - 1, -luck[draw(stream) & last]
    for node in range(len(kids) - 1):
        if extra[node] - luck[last] < best and node != kids[-1, 0] and node != kids[-1, 1]:
            here = extra[node] - luck[draw(stream) & last]
            if here < best:
                root, best = node, here
    return reroot(kids, root), changes + (root != len(kids) - 1)


@kernel
def reward_table(kids: Array, reward: Array, other_keys: Array, other_rewards: Array) -> Array:
    """From split to reward: those of the inner branches of `kids`, plus others. The root's two branches count once."""
    clade, table = fingerprints(kids), new_table(leaf_count(kids) + len(other_keys))
    for node in range(leaf_count(kids), len(kids) - 1):
        sets_one_leaf_apart = node == max(kids[-1, 0], kids[-1, 1]) and min(kids[-1, 0], kids[-1, 1]) < leaf_count(kids)
        if not sets_one_leaf_apart:
            key = split_key(clade[node], clade[-1])
            store(table, key, max(reward[node], look_up(table, key)))
    for entry in range(len(other_keys)):
        store(table, other_keys[entry], look_up(table, other_keys[entry]) + other_rewards[entry])
    return table


@kernel
def anneal(
    kids: Array,
    leaf_species: Array,
    index: Array,
    prices: Array,
    rewards: Array,
    radius: int,
    budget: int,
    luck: Array,
    most_climbs: int,
    stream: Array,
) -> Array:
    """One sweep for each row of `luck`, then a hill-climb until nothing changes."""
    for row in range(len(luck)):
        kids = sweep(kids, leaf_species, index, prices, rewards, radius, budget, luck[row], stream)[0]
    no_luck = zeros(wide(1))
    for _ in range(most_climbs):
        kids, changes = sweep(kids, leaf_species, index, prices, rewards, radius, budget, no_luck, stream)
        if changes == 0:
            break
    return kids
