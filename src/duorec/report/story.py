"""One family's correction, laid out for drawing and told in words."""

import heapq
from dataclasses import dataclass
from typing import Any

from ..errors import DuorecError, listing
from ..kernels.codes import CREATION, EVENT_NAMES
from ..model.reconciliation import ReconciledTree
from ..model.result import Clade, Move
from ..model.tree import Tree
from ..store.reader import Results, StoredFamily

# Up to the first number of rows nothing is folded. Past it unchanged clades are, and past the second any.
_ROOMY_ROWS, _MOST_ROWS = 36, 120
_MOST_MOVES_TOLD = 12


@dataclass
class Spot:
    """A node as it is drawn. Tips are in column 0, and columns rise towards the root."""

    children: list[int]
    row: float
    column: int
    label: str
    event: str
    losses: int
    move: str
    in_moved: bool
    folded: bool
    note: str
    """The probability of its branch."""
    arrival: str
    """Where a transfer took its lineage."""


@dataclass
class Panel:
    title: str
    spots: list[Spot]
    """In preorder."""


@dataclass
class Story:
    title: str
    panels: list[Panel]
    words: list[str]


def counted_noun(count: int, noun: str) -> str:
    plural = noun + "es" if noun.endswith("s") else noun[:-1] + "ies" if noun.endswith("y") else noun + "s"
    return f"{count:,} {noun if count == 1 else plural}"


def _shapes(tree: Tree, known: dict[object, int]) -> list[int]:
    """Numbers that two nodes share exactly when the subtrees below them are the same."""
    shape: list[int] = []
    for node, children in enumerate(tree.children()):
        shape.append(known.setdefault(frozenset(shape[child] for child in children) or tree.names[node], len(known)))
    return shape


def _opened(tree: Tree, changed: list[bool], unfold: bool) -> set[int]:
    """The inner nodes whose children are drawn: the changed ones first, and large before small."""
    spans, children, opened = tree.leaf_spans()[1], tree.children(), set[int]()
    queue = [(not changed[-1], 0, tree.root)] if children[-1] else []
    while queue:
        unchanged, _, node = heapq.heappop(queue)
        if not unfold and len(opened) + 1 >= (_ROOMY_ROWS if unchanged else _MOST_ROWS):
            break
        opened.add(node)
        for child in children[node]:
            if children[child]:
                heapq.heappush(queue, (not changed[child], spans[child][0] - spans[child][1], child))
    return opened


def _panel(title: str, reconciled: ReconciledTree, species: list[str], changed: list[bool], unfold: bool) -> Panel:
    tree, history = reconciled.tree, reconciled.history
    opened, (leaves, spans), children = _opened(tree, changed, unfold), tree.leaf_spans(), tree.children()
    spots: list[Spot] = []
    pending, tips = [(tree.root, -1)], 0
    while pending:
        node, above = pending.pop()
        label, folded, host = "", bool(children[node]) and node not in opened, species[history.host[node]]
        if folded:
            first, end = spans[node]
            label = f"{tree.names[leaves[first]]} and {end - first - 1:,} more{', with changes' * changed[node]}"
        elif not children[node]:
            label = tree.names[node] + ("" if host.casefold() in tree.names[node].casefold() else f"  {host}")
        move = str(reconciled.moved[node] or "")
        in_moved = bool(move) or (above >= 0 and spots[above].in_moved)
        event = EVENT_NAMES[history.event[node]] if node in opened else ""
        note = f"{tree.confidence[node]:.2f}" if tree.confidence is not None and children[node] and above >= 0 else ""
        recipient = -1 if history.recipient is None else history.recipient[node]
        arrival = f"(transferred to {species[recipient]})" if recipient >= 0 else ""
        if above >= 0:
            spots[above].children.append(len(spots))
        spots.append(Spot([], tips, 0, label, event, int(history.losses[node]), move, in_moved, folded, note, arrival))
        tips += node not in opened
        pending += [(child, len(spots) - 1) for child in reversed(children[node]) if node in opened]
    for spot in reversed(spots):
        if spot.children:
            spot.row = (spots[spot.children[0]].row + spots[spot.children[-1]].row) / 2
            spot.column = 1 + max(spots[child].column for child in spot.children)
    return Panel(title, spots)


def _holds_a_creation(proteins: ReconciledTree) -> list[bool]:
    holds: list[bool] = []
    for event, children in zip(proteins.history.event.tolist(), proteins.tree.children(), strict=True):
        holds.append(event == CREATION or any(holds[child] for child in children))
    return holds


def _clade_words(clade: Clade) -> str:
    genes, first, last, species = clade
    return f"{first} ({species})" if genes == 1 else f"the clade of {first} and {last} ({genes} genes)"


def _move_words(move: Move) -> str:
    if not (move.moved and move.left and move.joined):
        return f"The tree was rooted {f'above {_clade_words(move.joined)}' if move.joined else 'on another branch'}."
    words = (
        f"Move {move.number}: {_clade_words(move.moved)} left its sister, {_clade_words(move.left)},"
        f" and joined {_clade_words(move.joined)}{f', which saved {move.saved}' if move.saved else ''}."
    )
    if move.overruled_support is not None:
        words += f" The highest support that it overruled is {move.overruled_support:g}."
    return words + ("" if move.probability is None else f" The new clade has a probability of {move.probability:.2f}.")


def _protein_events(row: Any) -> tuple[str, str]:
    return counted_noun(row.creations_after, "creation"), counted_noun(row.protein_losses_after, "protein loss")


def _words(row: Any, moves: list[Move], settings: dict[str, Any]) -> list[str]:
    cost = f"The double cost ({settings['cost']})"
    if not row.modified:
        return [f"Nothing moved. The tree has {_events_after(row)}. {cost} is {row.cost_after}."]
    trend = "fell" if row.reduction > 0 else "rose" if row.reduction < 0 else "went"
    words = [
        f"Duplications went from {row.duplications} to {row.duplications_after}, and losses from {row.losses} to"
        f" {row.losses_after}. {cost} {trend} from {row.cost_before} to {row.cost_after}, counting"
        f" {' and '.join(_protein_events(row))}."
    ]
    if row.score_before is not None:
        words[0] += f" The method's own score went from {row.score_before:.1f} to {row.score_after:.1f}."
    words += map(_move_words, moves[:_MOST_MOVES_TOLD])
    if len(moves) > _MOST_MOVES_TOLD:
        words.append(f"moves.tsv lists {len(moves) - _MOST_MOVES_TOLD:,} more.")
    return words


def _events_after(row: Any) -> str:
    counts = (row.duplications_after, "duplication"), (row.losses_after, "loss")
    others = (row.transfers_after, "transfer"), (row.coalescences_after, "deep coalescence")
    return ", ".join(counted_noun(*pair) for pair in (*counts, *(other for other in others if other[0])))


def tell(results: Results, family: StoredFamily, unfold: bool = False) -> Story:
    row: Any = family.summary
    trees, known, species = [family.starting, family.corrected], dict[object, int](), results.species.names
    shapes, moves = [_shapes(reconciled.tree, known) for reconciled in trees], results.moves(family)
    common = set(shapes[0]) & set(shapes[1])
    titles = [
        f"Before: {counted_noun(row.duplications, 'duplication')}, {counted_noun(row.losses, 'loss')}",
        f"{'After' if row.modified else 'Unchanged'}: {_events_after(row)}",
    ]
    panels = [
        _panel(title, tree, species, [shape not in common for shape in own], unfold)
        for title, tree, own in zip(titles, trees, shapes, strict=True)
    ][not row.modified :]
    if family.proteins:
        title = f"Proteins: {', '.join(_protein_events(row))}"
        panels.append(_panel(title, family.proteins, species, _holds_a_creation(family.proteins), unfold))
    simulated = ", simulated" if results.record["data"] == "simulated" else ""
    words = _words(row, moves, results.settings)
    if results.settings["subtrees"] and row.unconfirmed_creations:
        doubted = counted_noun(row.unconfirmed_creations, "more creation")
        words[0] += f" The subtrees imply {doubted}, drawn but not counted, that the gene tree does not bear out."
    return Story(f"{family.name} ({counted_noun(row.genes, 'gene')}{simulated})", panels, words)


def story_of(results: Results, wanted: str, unfold: bool) -> Story:
    found = results.find([wanted])
    if len(found) > 1:
        raise DuorecError(f"'{wanted}' is in several families: {listing([family.name for family in found])}. Name one.")
    return tell(results, found[0], unfold)
