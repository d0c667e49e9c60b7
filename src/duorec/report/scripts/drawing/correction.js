// Describe the correction of one family, as panels to draw and in words.

import { summariseClades } from "./events.js";
import { visibleNodesOf } from "./layout.js";
import { aroundMove, effectsOf, movesOf, moveWords, newRootIn } from "./moves.js";
import { counted } from "./text.js";
import { labelShapesAndSplits, unpackTree } from "./tree.js";

function familyTrees(family, run) {
  const after = unpackTree(family.after, family.names, run);
  const before = family.before ? unpackTree(family.before, family.names, run) : after;
  for (const [name, leaf] of before.leaves) {
    const { gene, symbol } = after.leaves.get(name);
    Object.assign(leaf, { gene, symbol });
  }
  const proteins = family.proteins && unpackTree(family.proteins, family.proteins.names, run);
  for (const node of proteins ? proteins.nodes.slice().reverse() : []) {
    node.isProtein = true;
    node.isChanged = node.event === "creation" || node.children.some((child) => child.isChanged);
  }
  return { before, after, proteins };
}

// Mark the clades in which two trees differ, and the splits of the first that are overruled for good: neither the
// second tree nor the corrected one has them. A tree without supports takes those of the starting tree.
function markChanges({ before: start, after: corrected }, before, after, newRoot) {
  labelShapesAndSplits([...new Set([start, before, after, corrected])]);
  const supported = start.nodes.filter((node) => node.support !== null);
  // The two children of the root have one split, but each may have a support of its own.
  const [byClade, bySplit] = ["clade", "split"].map(
    (key) => new Map(supported.map((node) => [node[key], node.support])),
  );
  const withOwnSupports = [start, corrected].filter((tree) => tree.nodes.some((node) => node.support !== null));
  const finalSplits = new Set(corrected.nodes.map((node) => node.split));
  for (const [tree, otherTree] of [
    [before, after],
    [after, before],
  ]) {
    const [shapes, splits] = ["shape", "split"].map((key) => new Set(otherTree.nodes.map((node) => node[key])));
    for (const node of tree.nodes) {
      node.isChanged = !shapes.has(node.shape);
      node.isOverruled = tree === before && !splits.has(node.split) && !finalSplits.has(node.split);
      if (!withOwnSupports.includes(tree)) node.support = byClade.get(node.clade) ?? bySplit.get(node.split) ?? null;
      if (!node.children.length) node.support = null;
    }
  }
  if (!newRoot) return;
  newRoot.mark = "new root";
  const oldRoot = after.nodes.find((node) => node.parent && node.split === before.root.children[0].split);
  if (oldRoot) oldRoot.mark = "old root";
}

// `suffix` is "" for the events of the starting tree, and "_after" for those of the corrected one.
function eventCounts(row, suffix) {
  const others = [
    [row[`transfers${suffix}`], "transfer"],
    [row[`coalescences${suffix}`], "deep coalescence"],
  ].filter(([count]) => count);
  const counts = [[row[`duplications${suffix}`], "duplication"], [row[`losses${suffix}`], "loss"], ...others];
  return counts.map(([count, noun]) => counted(count, noun)).join(", ");
}

function proteinEvents(row) {
  return `${counted(row.creations_after, "creation")}, ${counted(row.protein_losses_after, "protein loss")}`;
}

function trendOf(row, kind) {
  const [before, after] = [row[kind], row[`${kind}_after`]];
  return before === after ? `stayed at ${after}` : `went from ${before} to ${after}`;
}

function summaryWords(row, run) {
  const words = [
    row.modified
      ? `Duplications ${trendOf(row, "duplications")}, and losses ${trendOf(row, "losses")}.`
      : `Nothing moved. The tree has ${eventCounts(row, "_after")}.`,
  ];
  if (row.modified && row.transfers) words.push(`Transfers ${trendOf(row, "transfers")}.`);
  if (run.lowersDoubleCost) {
    const trend = row.modified ? `went from ${row.cost_before} to` : "is";
    const upperLevel = run.hasProteins ? "the events of the protein tree" : "the differences from the input tree";
    words.push(`The double cost (${run.cost}), which also counts ${upperLevel}, ${trend} ${row.cost_after}.`);
  }
  if (row.confidence !== null) words.push(`Its branches have a mean probability of ${row.confidence.toFixed(2)}.`);
  if (row.modified && row.sequences_p !== null) {
    const verdict = row.sequences_object ? "The sequences object to the correction" : "The sequences do not object";
    const [before, after] = [row.log_likelihood_before, row.log_likelihood_after].map((value) => value.toFixed(1));
    words.push(`${verdict}: their log likelihood went from ${before} to ${after} (p = ${row.sequences_p.toFixed(3)}).`);
  }
  if (run.hasSubtrees && row.unconfirmed_creations) {
    const doubted = counted(row.unconfirmed_creations, "more creation");
    words.push(`The subtrees imply ${doubted}, drawn but not counted, that the gene tree does not bear out.`);
  }
  return words.join(" ");
}

// Return the family's title, trees, panels and moves, and `words`: a summary, and then a text for each move.
// `view` names the figure and its hidden layers, and says which clades are folded. Its `step`, if set, picks a single move to show.
export function correctionOf(family, run, view) {
  const { row } = family;
  const moves = movesOf(family, run.branches);
  const trees = familyTrees(family, run);
  const [before, after] = view.step ? aroundMove(trees.before, moves, view.step) : [trees.before, trees.after];
  markChanges(trees, before, after, view.step > 1 ? null : newRootIn(before, moves));
  const isAlone = (view.figure ?? "pair") !== "pair";
  const titles = view.step
    ? ["Before this step", "After this step"]
    : [
        `Before: ${eventCounts(row, "")}`,
        `${row.modified ? (isAlone ? "Corrected" : "After") : "Unchanged"}: ${eventCounts(row, "_after")}`,
      ];
  const panels = [
    row.modified && (view.step || !isAlone) && { name: "before", title: titles[0], tree: before },
    { name: "after", title: titles[1], tree: after },
    trees.proteins &&
      !view.step && { name: "proteins", title: `Proteins: ${proteinEvents(row)}`, tree: trees.proteins },
  ].filter(Boolean);
  for (const tree of new Set([trees.after, ...panels.map((panel) => panel.tree)])) summariseClades(tree, run.parents);
  for (const panel of panels) panel.visibleNodes = visibleNodesOf(panel, view, run);
  // The trees between two moves can be reconciled only if duplication and loss are the only events.
  const explained = view.step ? [view.step - 1, view.step] : [0, view.movesExplained ?? 0];
  const effects = run.modelsConflict ? [] : effectsOf(trees.before, moves, ...explained, run.parents);
  const hasLengths = !view.step && trees.after.nodes.some((node) => node.length !== null);
  return {
    title: `${row.name ? `${row.name}: ` : ""}${row.family} (${counted(row.genes, "gene")}${run.isSimulated ? ", simulated" : ""})`,
    trees,
    panels,
    moves,
    hasLengths,
    subgenomes: run.subgenomes,
    toScale: hasLengths && (view.toScale ?? isAlone),
    hidden: view.hidden ?? [],
    words: [summaryWords(row, run), ...moves.map((move, index) => moveWords(move, effects[index]))],
  };
}
