// Embed one tree in another: a gene tree in the species tree, or a protein tree in a gene tree.
//
// The inner tree becomes a tree of stations. A station is a node of that tree, or a point where a lineage passes the
// end of a host's branch, or a loss, or the arrival of a transfer. A station has the `host` in which it lies.
// Stations can be hosts in their turn, since both have `parent` and `children`.

import { preorder } from "./tree.js";

function addStation(parent, host, kind, node = null) {
  const station = { parent, children: [], host, kind, node };
  parent?.children.push(station);
  return station;
}

// Return the hosts from `top` down to `bottom`, or only `bottom` if it does not lie below `top`.
function hostsBetween(top, bottom) {
  const path = [bottom];
  while (path.at(-1) && path.at(-1) !== top) path.push(path.at(-1).parent);
  return path.at(-1) ? path.reverse() : [bottom];
}

// Lead a lineage from the station above it to its node. Return the node's station, and the hosts whose ends it passes.
function addLineage(above, node, { hostOf, recipientOf, endsBranch }) {
  const recipient = recipientOf(node);
  let station = recipient ? addStation(above, recipient, "arrival", node) : above;
  const passed = hostsBetween(station.host, hostOf(node)).slice(0, -1);
  // If the node above lies at the end of its host, the lineage starts there and need not pass that end again.
  if (!recipient && endsBranch(above.node)) passed.shift();
  for (const host of passed) station = addStation(station, host, "passage");
  return [addStation(station, hostOf(node), node.event || "leaf", node), passed];
}

function stationsWithin(station) {
  return station.children.filter((child) => child.host === station.host);
}

// Return the station from which a lost lineage leaves: one near the node's own that lies at the end of the host above
// the loss. That is mostly on the way to the node. At a polytomy or a deep coalescence it may lie below the node.
function sourceOfLoss(own, lost) {
  const isSource = (station) =>
    station.host === lost.parent && station.kind !== "loss" && !stationsWithin(station).length;
  for (let station = own.parent; station; station = station.parent) if (isSource(station)) return station;
  return preorder(own).find(isSource) ?? preorder(own.parent ?? own).find(isSource) ?? own;
}

// Return the stations of a tree in preorder. `mapping` has four functions of a node. They give its host, the host that
// received it if it was transferred, whether it lies at the end of its host's branch, and the hosts of the losses above
// it. The last is also given the hosts whose ends the node's lineage passes.
export function stationsOf(tree, mapping) {
  const root = addStation(null, mapping.hostOf(tree.root), tree.root.event || "leaf", tree.root);
  const lineages = new Map([[tree.root, [root, []]]]);
  for (const node of tree.nodes.slice(1)) lineages.set(node, addLineage(lineages.get(node.parent)[0], node, mapping));
  for (const [node, [own, passed]] of lineages) {
    for (const lost of mapping.lostHostsOf(node, passed)) addStation(sourceOfLoss(own, lost), lost, "loss");
  }
  return preorder(root);
}

// Place the stations within their hosts. A station gets `across`, its distance from the host's upper side, and
// `fromEnd`, its distance from the host's end. A host gets the `breadth` and the `reach` that its stations need.
// `breadthOf` and `reachOf` give the room that one station takes across its host and along it.
export function packIntoHosts(stations, breadthOf, reachOf) {
  for (const station of stations.filter((station) => !stationsWithin(station).length)) {
    station.across = (station.host.breadth ?? 0) + breadthOf(station) / 2;
    station.host.breadth = (station.host.breadth ?? 0) + breadthOf(station);
  }
  for (const station of stations.slice().reverse()) {
    const next = stationsWithin(station);
    station.isAtEnd = !next.length;
    station.fromEnd = Math.max(0, ...next.map((child) => child.fromEnd + reachOf(child)));
    if (next.length) station.across = (next[0].across + next.at(-1).across) / 2;
    station.host.reach = Math.max(station.host.reach ?? 0, station.fromEnd + reachOf(station));
  }
}
