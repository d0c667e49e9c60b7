// The events of a reconciled gene tree, and the places in the species tree that they need.

import { counted } from "./text.js";

export const EVENT_WORDS = { coalescence: "deep coalescence", folded: "folded clade" };

// A species branch has a higher number than any branch below it.
export function commonBranch(one, other, parents) {
  let [lower, higher] = [one, other];
  while (lower !== higher) [lower, higher] = lower < higher ? [parents[lower], higher] : [parents[higher], lower];
  return lower;
}

// Return the species branches of the losses above a node. If the tree does not list them, they are the sisters of
// the node's own branch and of those above it.
export function lostBranches(node, parents) {
  if (node.lost) return node.lost;
  const lost = [];
  for (let kept = node.host; lost.length < node.losses; kept = parents[kept]) {
    lost.push(parents.findIndex((parent, branch) => parent === parents[kept] && branch !== kept));
  }
  return lost;
}

// Return the duplications and losses of a tree whose nodes are mapped to the last common ancestor of their species.
export function countsByCommonAncestor(tree, parents) {
  const hosts = new Map();
  const counts = { duplications: 0, losses: 0 };
  for (const node of tree.nodes.slice().reverse()) {
    const below = node.children.map((child) => hosts.get(child));
    const host = below.length ? commonBranch(...below, parents) : node.host;
    hosts.set(node, host);
    const isDuplication = below.includes(host);
    counts.duplications += isDuplication;
    for (const start of below) {
      for (let branch = start; branch !== host; branch = parents[branch]) counts.losses++;
      if (!isDuplication) counts.losses--;
    }
  }
  return counts;
}

// Give each node what a folded clade must tell: the common ancestor of its species, its transfers and its groups.
// Transfers are numbered as in the ids of orthogroups, so the genes that "T2" sent are the group "N0:family:t2".
export function summariseClades(tree, parents) {
  for (const node of tree.nodes) node.transferNumber = sentChild(node)?.sentAs ?? 0;
  for (const node of tree.nodes.slice().reverse()) {
    const [left, right] = node.children;
    node.taxon = left ? commonBranch(left.taxon, right.taxon, parents) : node.host;
    node.transfersWithin = left ? left.transfersWithin + right.transfersWithin + (node.event === "transfer") : 0;
    if (!left) continue;
    node.hasSeveralGroups = left.hasSeveralGroups || right.hasSeveralGroups || left.group !== right.group;
    node.group = node.hasSeveralGroups ? null : left.group;
  }
}

export function sentChild(transfer) {
  return transfer.children.find((child) => child.recipient !== null);
}

function cladeName(node) {
  return node.children.length ? `${node.first} to ${node.last}` : node.name;
}

// Return a row for each event other than a speciation. A transfer's genes are those that it sent.
export function eventRows(tree, { branches, parents }) {
  const rows = [];
  for (const node of tree.nodes) {
    for (const lost of lostBranches(node, parents)) {
      rows.push({ event: "loss", branch: branches[lost], clade: cladeName(node), genes: node.size, leaf: node.first });
    }
    if (!node.children.length || node.event === "speciation") continue;
    const genes = node.transferNumber ? sentChild(node) : node;
    rows.push({
      mark: node.transferNumber ? `T${node.transferNumber}` : "",
      event: EVENT_WORDS[node.event] ?? node.event,
      branch: node.branch,
      recipient: node.transferNumber ? genes.recipient : "",
      clade: cladeName(genes),
      genes: genes.size,
      leaf: genes.first,
      probability: node.eventProbability,
      routeProbability: node.transferNumber ? genes.routeProbability : null,
    });
  }
  return rows;
}

// Return sentences on each transfer, to stand below a figure. The two probabilities answer different questions, since
// the node's also needs the genes that stayed behind to be the very same.
export function transferWords(tree, { branchIds, branches }, withProbabilities) {
  const branch = (number) =>
    branchIds[number] === branches[number] ? branches[number] : `${branchIds[number]} (${branches[number]})`;
  const transfers = tree.nodes.filter((node) => node.transferNumber);
  return transfers
    .sort((first, second) => first.transferNumber - second.transferNumber)
    .map((node) => {
      const sent = sentChild(node);
      const genes = sent.children.length ? `${counted(sent.size, "gene")}, ${cladeName(sent)},` : sent.name;
      const probabilities = [
        sent.routeProbability !== null && `Probability of this route: ${sent.routeProbability.toFixed(2)}.`,
        node.eventProbability !== null && `Of a transfer at this very node: ${node.eventProbability.toFixed(2)}.`,
      ];
      const route = `T${node.transferNumber}: ${genes} went from ${branch(node.host)} to ${branch(sent.recipientNumber)}.`;
      return [route, ...(withProbabilities ? probabilities.filter(Boolean) : [])].join(" ");
    });
}
