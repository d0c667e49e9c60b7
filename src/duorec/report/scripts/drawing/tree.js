// Trees are held as linked nodes. They are walked without recursion, since a tree may be very deep.

export const EVENTS = ["speciation", "duplication", "transfer", "coalescence", "creation"];

export function preorder(root) {
  const order = [];
  for (const pending = [root]; pending.length; ) {
    const node = pending.pop();
    order.push(node);
    for (let child = node.children.length - 1; child >= 0; child--) pending.push(node.children[child]);
  }
  return order;
}

// Return the nodes in the order of their rows, where each has its own row just after the clade of its first child.
export function inorder(root) {
  const order = [];
  for (const pending = [[root, false]]; pending.length; ) {
    const [node, isReached] = pending.pop();
    const [first, ...others] = node.children.map((child) => [child, false]);
    if (isReached || !first) order.push(node);
    else pending.push(...others.reverse(), [node, true], first);
  }
  return order;
}

// Give each node its parent, its number of leaves, and its first and last leaf.
// Return the tree as its root, its nodes in preorder and its leaves by name.
export function linkTree(root) {
  const nodes = preorder(root);
  root.parent = null;
  for (const node of nodes.slice().reverse()) {
    for (const child of node.children) child.parent = node;
    node.size = node.children.reduce((sum, child) => sum + child.size, 0) || 1;
    node.last = node.children.at(-1)?.last ?? node.name;
    node.first = node.children[0]?.first ?? node.name;
  }
  return {
    root,
    nodes,
    leaves: new Map(nodes.filter((node) => !node.children.length).map((node) => [node.name, node])),
  };
}

// Return the tree that the columns of `report/family_data.py` describe.
// They list the leaves from left to right, and then the inner nodes in postorder.
export function unpackTree(columns, names, { branches }) {
  const groups = (columns.groupIds ?? []).map((id, number) => ({ id, name: columns.groupNames?.[number] ?? "" }));
  const routeProbabilities = new Map(columns.routeProbability);
  const transferNumbers = new Map(columns.transferredNodes?.map((node, index) => [node, index + 1]));
  let lossesSoFar = 0;
  const listedLosses = (id) => {
    lossesSoFar += columns.losses[id];
    return columns.lost.slice(lossesSoFar - columns.losses[id], lossesSoFar);
  };
  const nodes = columns.host.map((host, id) => ({
    id,
    children: [],
    name: id < names.length ? names[columns.leaves?.[id] ?? id] : "",
    host,
    branch: branches[host],
    event: id < names.length ? "" : EVENTS[columns.event[id]],
    losses: columns.losses[id],
    lost: columns.lost ? listedLosses(id) : null,
    move: columns.moved?.[id] ?? 0,
    length: columns.length?.[id] ?? null,
    support: columns.support?.[id] ?? null,
    probability: columns.probability?.[id] ?? null,
    eventProbability: columns.eventProbability?.[id] ?? null,
    recipientNumber: columns.recipient?.[id] ?? -1,
    recipient: branches[columns.recipient?.[id]] ?? null,
    routeProbability: routeProbabilities.get(id) ?? null,
    sentAs: transferNumbers.get(id) ?? 0,
    symbol: columns.symbol?.[id] ?? "",
    group: groups[columns.group?.[id]] ?? null,
    gene: columns.gene?.[id] ?? "",
    blocks: columns.blocks?.[id] ? columns.blocks[id].split("|").map((block) => block.split("-").map(Number)) : [],
  }));
  // The column `shape` has the bit 2 if a node's left child is an inner node, and the bit 1 if its right child is.
  // A leaf is at first only a placeholder, and the placeholders are then filled from left to right.
  const waiting = [];
  for (const [inner, shapeBits] of columns.shape.entries()) {
    const node = nodes[names.length + inner];
    const right = shapeBits & 1 ? waiting.pop() : { children: [] };
    node.children = [shapeBits & 2 ? waiting.pop() : { children: [] }, right];
    waiting.push(node);
  }
  const tips = preorder(nodes.at(-1)).filter((node) => !node.children.length);
  for (const [leaf, tip] of tips.entries()) Object.assign(tip, nodes[leaf]);
  return linkTree(nodes.at(-1));
}

export function pathToRoot(node) {
  const path = [];
  for (let step = node; step; step = step.parent) path.push(step);
  return path;
}

export function commonAncestor(tree, first, last) {
  const above = new Set(pathToRoot(tree.leaves.get(first)));
  return pathToRoot(tree.leaves.get(last)).find((node) => above.has(node));
}

// Give two nodes of these trees the same `shape` exactly if their subtrees are equal.
// Give them the same `split` if their branches part the leaves alike. Splits are hashes, so two different ones agree
// with a chance of 1 in 2^64.
export function labelShapesAndSplits(trees) {
  const shapes = new Map();
  const leafHashes = new Map();
  let state = 1n;
  for (const name of trees[0].leaves.keys()) {
    state = BigInt.asUintN(64, state * 6364136223846793005n + 1442695040888963407n);
    // Only the first leaf has an odd hash, which tells the two sides of a split apart.
    leafHashes.set(name, ((state ^ (state >> 29n)) << 1n) | (leafHashes.size ? 0n : 1n));
  }
  for (const tree of trees) {
    for (const node of tree.nodes.slice().reverse()) {
      const [left, right] = node.children;
      const key = left ? `(${Math.min(left.shape, right.shape)},${Math.max(left.shape, right.shape)}` : ` ${node.name}`;
      if (!shapes.has(key)) shapes.set(key, shapes.size);
      node.shape = shapes.get(key);
      node.clade = left ? left.clade ^ right.clade : leafHashes.get(node.name);
    }
    for (const node of tree.nodes) node.split = node.clade & 1n ? node.clade ^ tree.root.clade : node.clade;
  }
}
