"""One family's correction, laid out for drawing and told in words."""

import heapq
from dataclasses import dataclass
from typing import Any

from ..errors import DuorecError, listing
from .results import CREATED, LabelledTree, Results, StoredFamily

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


def _shapes(tree: LabelledTree, known: dict[object, int]) -> list[int]:
    """Numbers that two nodes share exactly when the subtrees below them are the same."""
    shape = [0] * len(tree.children)
    for node in reversed(range(len(shape))):
        key = frozenset(shape[child] for child in tree.children[node]) or tree.labels[node]
        shape[node] = known.setdefault(key, len(known))
    return shape


def _opened(tree: LabelledTree, changed: list[bool], unfold: bool) -> set[int]:
    """The inner nodes whose children are drawn: the changed ones first, and large before small."""
    spans, opened = tree.leaf_spans()[1], set[int]()
    queue = [(not changed[0], 0, 0)] if tree.children[0] else []
    while queue:
        unchanged, _, node = heapq.heappop(queue)
        if not unfold and len(opened) + 1 >= (_ROOMY_ROWS if unchanged else _MOST_ROWS):
            break
        opened.add(node)
        for child in tree.children[node]:
            if tree.children[child]:
                heapq.heappush(queue, (not changed[child], spans[child][0] - spans[child][1], child))
    return opened


def _panel(title: str, tree: LabelledTree, changed: list[bool], unfold: bool) -> Panel:
    opened, (leaves, spans) = _opened(tree, changed, unfold), tree.leaf_spans()
    spots: list[Spot] = []
    pending, tips = [(0, -1)], 0
    while pending:
        node, above = pending.pop()
        tags, label = tree.tags[node], tree.labels[node]
        folded = bool(tree.children[node]) and node not in opened
        if folded:
            first, end = spans[node]
            label = f"{tree.labels[leaves[first]]} and {end - first - 1:,} more{', with changes' * changed[node]}"
        elif tags["S"].casefold() not in label.casefold():
            label = f"{label}  {tags['S']}"
        in_moved = "Moved" in tags or (above >= 0 and spots[above].in_moved)
        event = tree.event(node) if node in opened else ""
        label = "" if node in opened else label
        if above >= 0:
            spots[above].children.append(len(spots))
        spots.append(
            Spot([], tips, 0, label, event, int(tags.get("Losses", 0)), tags.get("Moved", ""), in_moved, folded)
        )
        tips += node not in opened
        pending += [(child, len(spots) - 1) for child in reversed(tree.children[node]) if node in opened]
    for spot in reversed(spots):
        if spot.children:
            spot.row = (spots[spot.children[0]].row + spots[spot.children[-1]].row) / 2
            spot.column = 1 + max(spots[child].column for child in spot.children)
    return Panel(title, spots)


def _holds_a_creation(tree: LabelledTree) -> list[bool]:
    holds = [False] * len(tree.children)
    for node in reversed(range(len(holds))):
        holds[node] = tree.event(node) == CREATED or any(holds[child] for child in tree.children[node])
    return holds


def _clade_words(move: dict[str, str], which: str) -> str:
    genes, first, last = (move[f"{which}_{part}"] for part in ("genes", "first", "last"))
    return (
        f"{first} ({move[f'{which}_species']})" if genes == "1" else f"the clade of {first} and {last} ({genes} genes)"
    )


def _protein_events(row: Any) -> tuple[str, str]:
    return counted_noun(row.creations_after, "creation"), counted_noun(row.protein_losses_after, "protein loss")


def _words(row: Any, moves: list[dict[str, str]], settings: dict[str, Any]) -> list[str]:
    cost = f"The double cost ({settings['cost']})"
    if row.modified != "true":
        events = f"{counted_noun(row.duplications, 'duplication')} and {counted_noun(row.losses, 'loss')}"
        return [f"Nothing moved. The tree has {events}. {cost} is {row.cost_before}."]
    trend = "fell" if row.reduction > 0 else "rose" if row.reduction < 0 else "went"
    words = [
        f"Duplications went from {row.duplications} to {row.duplications_after}, and losses from {row.losses} to"
        f" {row.losses_after}. {cost} {trend} from {row.cost_before} to {row.cost_after}, counting"
        f" {' and '.join(_protein_events(row))}."
    ]
    if settings["method"] == "support":
        words[0] += f" The support-weighted score fell from {row.score_before:.1f} to {row.score_after:.1f}."
    for move in moves[:_MOST_MOVES_TOLD]:
        if move["kind"] == "reroot":
            words.append("The tree was rooted on another branch.")
            continue
        saved = f", which saved {move['saved']}" if move["saved"] else ""
        words.append(
            f"Move {move['move']}: {_clade_words(move, 'moved')} left its sister, {_clade_words(move, 'from')},"
            f" and joined {_clade_words(move, 'to')}{saved}."
        )
    if len(moves) > _MOST_MOVES_TOLD:
        words.append(f"moves.tsv lists {len(moves) - _MOST_MOVES_TOLD:,} more.")
    return words


def tell(results: Results, family: StoredFamily, moves: list[dict[str, str]], unfold: bool = False) -> Story:
    row: Any = next(results.families[results.families["family"] == family.name].itertuples())
    trees, known = ([LabelledTree.parse(family.starting), LabelledTree.parse(family.corrected)], dict[object, int]())
    shapes = [_shapes(tree, known) for tree in trees]
    common = set(shapes[0]) & set(shapes[1])
    titles = [
        f"{when}: {counted_noun(duplications, 'duplication')}, {counted_noun(losses, 'loss')}"
        for when, duplications, losses in (
            ("Before", row.duplications, row.losses),
            ("After" if row.modified == "true" else "Unchanged", row.duplications_after, row.losses_after),
        )
    ]
    panels = [
        _panel(title, tree, [shape not in common for shape in own], unfold)
        for title, tree, own in zip(titles, trees, shapes, strict=True)
    ][row.modified != "true" :]
    if family.proteins:
        proteins = LabelledTree.parse(family.proteins)
        title = f"Proteins: {', '.join(_protein_events(row))}"
        panels.append(_panel(title, proteins, _holds_a_creation(proteins), unfold))
    simulated = ", simulated" if results.record["data"] == "simulated" else ""
    words = _words(row, moves, results.settings)
    if results.settings["subtrees"] and row.unconfirmed_creations:
        doubted = counted_noun(row.unconfirmed_creations, "more creation")
        words[0] += f" The subtrees imply {doubted}, drawn but not counted, that the gene tree does not bear out."
    return Story(f"{family.name} ({counted_noun(row.genes, 'gene')}{simulated})", panels, words)


def story_of(results: Results, wanted: str, unfold: bool) -> Story:
    found = list(results.find([wanted]))
    if len(found) > 1:
        raise DuorecError(f"'{wanted}' is in several families: {listing([family.name for family in found])}. Name one.")
    return tell(results, found[0], results.moves([found[0].name])[found[0].name], unfold)
