// A tree as rows: which clades are folded, and what each tip is called.

import { grouped } from "./text.js";
import { pathToRoot } from "./tree.js";

// Up to the first number of rows nothing is folded. Past it unchanged clades are, and past the second any.
const ROOMY_ROWS = 36;
const MOST_ROWS = 120;
// Of a larger clade that moved, only the stem is coloured, so that the moves inside it stand out.
const MOST_COLOURED = 8;

// The inner nodes whose children are drawn: the changed ones first, and large before small.
function openedNodes(tree, wanted) {
  const opened = new Set(wanted.flatMap((node) => pathToRoot(node.parent)));
  const queue = tree.nodes.filter(
    (node) => node.children.length && !opened.has(node) && (!node.parent || opened.has(node.parent)),
  );
  while (queue.length) {
    const node = queue.sort((one, other) => one.isChanged - other.isChanged || one.size - other.size).pop();
    if (opened.size + 1 >= (node.isChanged ? MOST_ROWS : ROOMY_ROWS)) break;
    opened.add(node);
    queue.push(...node.children.filter((child) => child.children.length));
  }
  return opened;
}

function tipLabel(node) {
  if (node.children.length)
    return `${node.first} and ${grouped(node.size - 1)} more${node.isChanged ? ", with changes" : ""}`;
  const label = node.gene && node.gene !== node.name && node.isProtein ? `${node.name}  ${node.gene}` : node.name;
  return label.toLowerCase().includes(node.branch.toLowerCase()) ? label : `${label}  ${node.branch}`;
}

// The nodes that are drawn, in preorder. `toggled` holds the keys of those that the reader folded or unfolded.
export function spotsOf(panel, { unfold = false, toggled = [], gene = "" }) {
  const isFound = (node) => !node.children.length && gene !== "" && [node.name, node.gene].includes(gene);
  const opened = unfold
    ? null
    : openedNodes(
        panel.tree,
        panel.tree.nodes.filter((node) => isFound(node) || node.mark),
      );
  const spots = [];
  let rows = 0;
  for (const pending = [[panel.tree.root, null]]; pending.length; ) {
    const [node, above] = pending.pop();
    const key = `${panel.name[0]}${node.id}`;
    const isOpen = node.children.length > 0 && (unfold || opened.has(node)) !== toggled.includes(key);
    const spot = {
      node,
      key,
      children: [],
      row: isOpen ? 0 : rows++,
      height: 0,
      depth: above ? above.depth + Math.max(node.length ?? 0, 0) : 0,
      label: isOpen ? "" : tipLabel(node),
      isFolded: node.children.length > 0 && !isOpen,
      isFound: isFound(node),
      inMoved: Boolean(node.move) || Boolean(above?.inMoved && above.node.size <= MOST_COLOURED),
    };
    above?.children.push(spot);
    spots.push(spot);
    if (isOpen) pending.push([node.children[1], spot], [node.children[0], spot]);
  }
  for (const spot of spots.filter((own) => own.children.length).reverse()) {
    spot.row = (spot.children[0].row + spot.children[1].row) / 2;
    spot.height = 1 + Math.max(spot.children[0].height, spot.children[1].height);
  }
  return spots;
}
