"""Small made-up families that need every kind of event. They owe nothing to duorec's simulator or model."""

import itertools
import random

BINARY = (((("a", "b"), "c"), ("d", "e")), ("f", "g"))
BINARY_NEWICK = "((((a,b),c),(d,e)),(f,g));"


def made_up_family(species, name, rng):
    """A gene tree with duplications, losses, jumps to other species and swaps of neighbouring lineages."""
    clades = [species]
    for clade in clades:
        clades += clade if isinstance(clade, tuple) else []
    numbers = itertools.count()

    def joined(*parts):
        kept = [part for part in parts if part]
        if len(kept) < 2:
            return "".join(kept)
        return f"({kept[0]}:{rng.random():.2f},{kept[1]}:{rng.random():.2f}){rng.choice([20, 60, 100, 100, 100])}"

    def evolve(clade, extra_copies):
        chance = rng.random()
        if chance < 0.08:
            return ""
        if extra_copies and chance < 0.16:
            return joined(evolve(clade, extra_copies - 1), evolve(clade, extra_copies - 1))
        if extra_copies and chance < 0.22:
            return joined(evolve(clade, extra_copies - 1), evolve(rng.choice(clades[3:]), 0))
        if isinstance(clade, str):
            return f"{name}g{next(numbers)}__{clade}"
        left, right = clade
        if isinstance(left, tuple) and chance > 0.75:
            left, right = left[0], (left[1], right)
        return joined(evolve(left, extra_copies), evolve(right, extra_copies))

    while not 3 <= (tree := evolve(rng.choice([species, species, species[0]]), 2)).count("__") <= 16:
        pass
    return f"{name}: {tree};\n"


def made_up_families(species, count):
    rng = random.Random(1)
    return [made_up_family(species, f"F{number}", rng) for number in range(count)]
