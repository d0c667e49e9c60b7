// Replay the moves of a family one at a time, and describe them in words.

import { countsByCommonAncestor } from "./events.js";
import { commonAncestor, linkTree, pathToRoot } from "./tree.js";

// Return the moves from the compact rows of `report/family_data.py`.
// A clade is given as its size, two genes of which it is the last common ancestor, and its species branch.
export function movesOf({ moves, names }, branches) {
  const clade = (fields) => fields && [fields[0], names[fields[1]], names[fields[2]], branches[fields[3]]];
  return moves.map(([number, moved, left, joined, saved, overruled_support = null, probability = null]) => ({
    number,
    kind: moved ? "regraft" : "reroot",
    moved: clade(moved),
    left: clade(left),
    joined: clade(joined),
    saved,
    overruled_support,
    probability,
  }));
}

function cladeIn(tree, [, first, last]) {
  return commonAncestor(tree, first, last);
}

export function newRootIn(tree, moves) {
  return moves[0]?.kind === "reroot" && moves[0].joined ? cladeIn(tree, moves[0].joined) : null;
}

// Return a copy of the topology alone. Between two moves a tree has no reconciliation, and so no events.
function copyTopology(tree) {
  const copies = new Map();
  for (const node of tree.nodes.slice().reverse()) {
    const children = node.children.map((child) => copies.get(child));
    copies.set(node, {
      ...node,
      children,
      event: "",
      losses: 0,
      move: 0,
      length: null,
      probability: null,
      eventProbability: null,
      recipient: null,
    });
  }
  return linkTree(copies.get(tree.root));
}

function replaceNode(root, old, node) {
  if (old.parent) old.parent.children[old.parent.children.indexOf(old)] = node;
  return old.parent ? root : node;
}

function sisterOf(node) {
  return node.parent.children.find((child) => child !== node);
}

function rerooted(tree, below) {
  const path = pathToRoot(below);
  let rest = sisterOf(path.at(-2));
  for (let step = path.length - 2; step > 0; step--) {
    path[step].children[path[step].children.indexOf(path[step - 1])] = rest;
    rest = path[step];
  }
  tree.root.children = [below, rest];
  return linkTree(tree.root);
}

function applyMove(tree, move) {
  const copy = copyTopology(tree);
  if (move.kind === "reroot") return move.joined ? rerooted(copy, cladeIn(copy, move.joined)) : copy;
  const moved = cladeIn(copy, move.moved);
  const joint = moved.parent;
  const pruned = linkTree(replaceNode(copy.root, joint, sisterOf(moved)));
  const target = cladeIn(pruned, move.joined);
  const root = replaceNode(pruned.root, target, joint);
  joint.children = [target, moved];
  return linkTree(root);
}

// Return the trees just before and just after one move, with the moved clade marked in both. `step` counts from 1.
export function aroundMove(start, moves, step) {
  const before = moves.slice(0, step - 1).reduce(applyMove, copyTopology(start));
  const move = moves[step - 1];
  const trees = [before, applyMove(before, move)];
  if (move.kind === "regraft") {
    for (const tree of trees) cladeIn(tree, move.moved).move = move.number;
  }
  return trees;
}

// Return what each of some moves does to the duplications and losses, by its place in the list.
// The moves from `first` up to but not including `end` are counted.
export function effectsOf(start, moves, first, end, parents) {
  const effects = [];
  if (first >= Math.min(end, moves.length)) return effects;
  let tree = moves.slice(0, first).reduce(applyMove, start);
  let counts = countsByCommonAncestor(tree, parents);
  for (const [offset, move] of moves.slice(first, end).entries()) {
    const before = counts;
    tree = applyMove(tree, move);
    counts = countsByCommonAncestor(tree, parents);
    effects[first + offset] = [before, counts];
  }
  return effects;
}

function effectWords([before, after]) {
  const change = (kind) =>
    before[kind] === after[kind]
      ? `leaves the ${kind} at ${after[kind]}`
      : `takes the ${kind} from ${before[kind]} to ${after[kind]}`;
  const savesEvents = after.duplications + after.losses < before.duplications + before.losses;
  const remark = savesEvents ? "" : " By itself it saves no event, so judge it with the other moves.";
  return `It ${change("duplications")}, and ${change("losses")}.${remark}`;
}

function cladeWords([genes, first, last, species]) {
  return genes === 1 ? `${first} (${species})` : `the clade of ${first} and ${last} (${genes} genes)`;
}

// `effect` is the move's entry of `effectsOf`, if it has one.
export function moveWords(move, effect) {
  if (move.kind === "reroot") {
    const place = move.joined ? `above ${cladeWords(move.joined)}` : "on another branch";
    const probability =
      move.probability === null ? "" : ` That root has a probability of ${move.probability.toFixed(2)}.`;
    return `The tree was rooted ${place}.${probability}${effect && move.joined ? ` ${effectWords(effect)}` : ""}`;
  }
  const saved = move.saved ? `, which saved ${move.saved}` : "";
  return [
    `Move ${move.number}: ${cladeWords(move.moved)} left its sister, ${cladeWords(move.left)},`,
    `and joined ${cladeWords(move.joined)}${saved}.`,
    effect ? effectWords(effect) : "",
    move.overruled_support === null ? "" : `The highest support that it overruled is ${move.overruled_support}.`,
    move.probability === null ? "" : `The new clade has a probability of ${move.probability.toFixed(2)}.`,
  ]
    .filter(Boolean)
    .join(" ");
}
