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

// Lead a lineage from the station above it to its node, and return the node's station.
function addLineage(above, node, { hostOf, recipientOf, endsBranch, lostHostsOf }) {
  const recipient = recipientOf(node);
  let station = recipient ? addStation(above, recipient, "arrival", node) : above;
  const passed = hostsBetween(station.host, hostOf(node)).slice(0, -1);
  if (!recipient && endsBranch(above.node)) passed.shift();
  const ends = new Map([[above.host, above]]);
  for (const host of passed) {
    station = addStation(station, host, "passage");
    ends.set(host, station);
  }
  const own = addStation(station, hostOf(node), node.event || "leaf", node);
  for (const lost of lostHostsOf(node, passed)) addStation(ends.get(lost.parent) ?? above, lost, "loss");
  return own;
}

// Return the stations of a tree in preorder. `mapping` has four functions of a node. They give its host, the host that
// received it if it was transferred, whether it lies at the end of its host's branch, and the hosts of the losses above
// it. The last is also given the hosts whose ends the node's lineage passes.
export function stationsOf(tree, mapping) {
  const root = addStation(null, mapping.hostOf(tree.root), tree.root.event || "leaf", tree.root);
  const stationOf = new Map([[tree.root, root]]);
  for (const node of tree.nodes.slice(1)) stationOf.set(node, addLineage(stationOf.get(node.parent), node, mapping));
  return preorder(root);
}

// Place the stations within their hosts. A station gets `across`, its distance from the host's upper side, and
// `before`, its distance from the host's end. A host gets the `breadth` and the `reach` that its stations need.
// `breadthOf` and `reachOf` give the room that one station takes across its host and along it.
export function packIntoHosts(stations, breadthOf, reachOf) {
  const within = (station) => station.children.filter((child) => child.host === station.host);
  for (const station of stations.filter((station) => !within(station).length)) {
    station.across = (station.host.breadth ?? 0) + breadthOf(station) / 2;
    station.host.breadth = (station.host.breadth ?? 0) + breadthOf(station);
  }
  for (const station of stations.slice().reverse()) {
    const next = within(station);
    station.isAtEnd = !next.length;
    station.before = Math.max(0, ...next.map((child) => child.before + reachOf(child)));
    if (next.length) station.across = (next[0].across + next.at(-1).across) / 2;
    station.host.reach = Math.max(station.host.reach ?? 0, station.before + reachOf(station));
  }
}
