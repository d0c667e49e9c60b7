// Lay a tree out in rows: decide which clades are folded, and what each tip is called.

import { counted } from "./text.js";
import { pathToRoot } from "./tree.js";

// Clades without a rank are unfolded only until the tree has this many rows.
const MOST_ROWS_FOR_UNCHANGED = 36;
// The others are unfolded until it has this many.
const MOST_ROWS = 120;
// So are clades with fewer leaves than this, since folding them would save little.
const LEAST_LEAVES_FOLDED = 4;
// A moved clade with more leaves than this has only its stem coloured, so that the moves inside it stand out.
const MOST_LEAVES_COLOURED = 8;

// Isoforms are always worth showing, and so are changes, transfers and the borders between orthogroups.
function rank(node) {
  return node.isChanged || node.transfersWithin || node.hasSeveralGroups ? 2 : Number(Boolean(node.isProtein));
}

// Return the inner nodes whose children are drawn. The ancestors of the wanted nodes are always among them.
// Clades of a higher rank are opened next, and large clades before small ones.
function openedNodes(tree, wanted) {
  const opened = new Set(wanted.flatMap((node) => pathToRoot(node.parent)));
  const queue = tree.nodes.filter(
    (node) => node.children.length && !opened.has(node) && (!node.parent || opened.has(node.parent)),
  );
  while (queue.length) {
    const node = queue.sort((first, second) => rank(first) - rank(second) || first.size - second.size).pop();
    const isWorthRows = rank(node) || node.size < LEAST_LEAVES_FOLDED;
    if (opened.size + 1 >= (isWorthRows ? MOST_ROWS : MOST_ROWS_FOR_UNCHANGED)) continue;
    opened.add(node);
    queue.push(...node.children.filter((child) => child.children.length));
  }
  return opened;
}

function foldedLabel(node, { branches }) {
  const size = counted(node.size, node.isProtein ? "isoform" : "gene");
  const contents = [
    node.transfersWithin > 0 && counted(node.transfersWithin, "transfer"),
    node.hasSeveralGroups && "several groups",
    node.isChanged && !node.isProtein && "changes",
  ].filter(Boolean);
  return `${branches[node.taxon]}: ${size}${contents.length ? `, with ${contents.join(" and ")}` : ""}`;
}

export function leafLabel(node, { subgenomes }) {
  const gene = node.isProtein && node.gene !== node.name && node.gene;
  const label = [node.symbol !== node.name && node.symbol, node.name, gene].filter(Boolean).join("  ");
  if (Object.hasOwn(subgenomes, node.branch)) {
    const probability = node.eventProbability === null ? "" : ` (${node.eventProbability.toFixed(2)})`;
    return `${label}  subgenome ${node.branch}${probability}`;
  }
  return label.toLowerCase().includes(node.branch.toLowerCase()) ? label : `${label}  ${node.branch}`;
}

// Return the nodes that are drawn, in preorder, each with its row and label.
// `toggled` holds the keys of the nodes that the reader folded or unfolded.
export function visibleNodesOf(panel, { unfold = false, toggled = [], gene = "", step = 0 }, run) {
  const isFound = (node) => !node.children.length && gene !== "" && [node.name, node.gene].includes(gene);
  const wanted = panel.tree.nodes.filter((node) => isFound(node) || node.mark || (step && node.move));
  const opened = unfold ? null : openedNodes(panel.tree, wanted);
  const visibleNodes = [];
  let rows = 0;
  for (const pending = [[panel.tree.root, null]]; pending.length; ) {
    const [node, above] = pending.pop();
    const key = `${panel.name[0]}${node.id}`;
    const isOpen = node.children.length > 0 && (unfold || opened.has(node)) !== toggled.includes(key);
    const visible = {
      node,
      key,
      children: [],
      row: isOpen ? 0 : rows++,
      height: 0,
      depth: above ? above.depth + Math.max(node.length ?? 0, 0) : 0,
      label: isOpen ? "" : (node.children.length ? foldedLabel : leafLabel)(node, run),
      isFolded: node.children.length > 0 && !isOpen,
      isFound: isFound(node),
      inMoved: Boolean(node.move) || Boolean(above?.inMoved && above.node.size <= MOST_LEAVES_COLOURED),
    };
    above?.children.push(visible);
    visibleNodes.push(visible);
    if (isOpen) pending.push([node.children[1], visible], [node.children[0], visible]);
  }
  for (const visible of visibleNodes.filter(({ children }) => children.length).reverse()) {
    visible.row = (visible.children[0].row + visible.children[1].row) / 2;
    visible.height = 1 + Math.max(visible.children[0].height, visible.children[1].height);
  }
  return visibleNodes;
}
