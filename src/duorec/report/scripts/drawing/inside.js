// Draw the corrected gene tree inside the species tree, and any protein tree inside the gene tree.
// Each species branch is a pipe with rows of its own, which lie between those of its first child and of the others.

import { packIntoHosts, stationsOf } from "./embedding.js";
import { commonBranch, lostBranches } from "./events.js";
import { leafLabel } from "./layout.js";
import { eventEntries, isDoubtfulEvent, listTransfers, NOTES_WIDTH, tooltip } from "./panels.js";
import { MARGIN, Scene } from "./scene.js";
import { inorder, pathToRoot, preorder } from "./tree.js";

// These are in pixels. A lineage takes a lane, or a wider row if it ends in a label. An event takes a slot along it.
const LANE = 9;
const LABEL_ROW = 15;
const SLOT = 14;
const PROTEIN_LANE = 6;
const PIPE_WALL = 4;
const PIPE_GAP = 8;

// Return the species branches as linked nodes, by their numbers.
function speciesNodes({ branches, parents }) {
  const nodes = branches.map((name, number) => ({ name, number, children: [] }));
  for (const node of nodes) {
    node.parent = nodes[parents[node.number]] ?? null;
    node.parent?.children.push(node);
  }
  return nodes;
}

function geneStations(tree, species, parents) {
  return stationsOf(tree, {
    hostOf: (node) => species[node.host],
    recipientOf: (node) => species[node.recipientNumber],
    endsBranch: (node) => node.event === "speciation",
    lostHostsOf: (node) => lostBranches(node, parents).map((number) => species[number]),
  });
}

// A protein node lies in the last common ancestor of its genes. A protein is lost wherever the gene tree forks and the
// protein follows only one side. The exception is a creation at a gene duplication, which counts as within one copy.
// So only as many of the forks as the node has losses are taken, from the node upwards.
function proteinStations(tree, genes) {
  const leaves = genes.filter((station) => station.kind === "leaf");
  const byName = new Map(leaves.map((leaf) => [`${leaf.node.gene || leaf.node.name} ${leaf.node.branch}`, leaf]));
  const byId = new Map(leaves.map((leaf) => [leaf.node.gene || leaf.node.name, leaf]));
  const hosts = new Map();
  for (const node of tree.nodes.slice().reverse()) {
    const [left, right] = node.children.map((child) => hosts.get(child));
    const aboveLeft = new Set(pathToRoot(left));
    const gene = node.gene || node.name;
    const ofLeaf = byName.get(`${gene} ${node.branch}`) ?? byId.get(gene);
    hosts.set(node, left ? pathToRoot(right).find((station) => aboveLeft.has(station)) : ofLeaf);
  }
  return stationsOf(tree, {
    hostOf: (node) => hosts.get(node),
    recipientOf: () => null,
    endsBranch: (node) => node.event !== "creation",
    lostHostsOf: (node, passed) => {
      const notEntered = passed.flatMap((host, index) =>
        host.children.filter((gene) => gene !== (passed[index + 1] ?? hosts.get(node)) && gene.kind !== "loss"),
      );
      return notEntered.slice(Math.max(0, notEntered.length - node.losses));
    },
  });
}

// Return the pipes to draw, in preorder: the clade that holds all stations, without the parts that no lineage enters.
function pipesOf(stations, species, parents) {
  const top = stations.reduce(
    (number, { host }) => commonBranch(number, host.number, parents),
    stations[0].host.number,
  );
  const used = new Set([...new Set(stations.map(({ host }) => host))].flatMap(pathToRoot));
  for (const pipe of species) {
    pipe.isLeaf = !pipe.children.length;
    if (!pipe.children.some((child) => used.has(child))) pipe.children = [];
  }
  return preorder(species[top]);
}

// Give each pipe its left end, its right end, and its top. The pipe's fork, which leads to its children, follows it.
// The pipes without children all reach to one edge, but their events stay near their left ends.
function placePipes(pipes, top) {
  for (const pipe of pipes) {
    pipe.height = (pipe.breadth ?? 0) + 2 * PIPE_WALL;
    pipe.left = pipe === pipes[0] ? MARGIN : pipe.parent.right + pipe.parent.height;
    pipe.right = pipe.left + Math.max(pipe.reach ?? 0, SLOT) + SLOT;
    pipe.endOfEvents = pipe.right;
  }
  const rightEdge = pipes.reduce((most, pipe) => Math.max(most, pipe.right), 0);
  let y = top;
  for (const pipe of inorder(pipes[0])) {
    pipe.top = y;
    y += pipe.children.length ? pipe.height : Math.max(pipe.height, LABEL_ROW) + PIPE_GAP;
    if (!pipe.children.length) pipe.right = rightEdge;
  }
  return rightEdge;
}

function drawPipe(scene, pipe) {
  const { left, right, top, height, children } = pipe;
  scene.box(left - 1, top, right - left + 2, height, "pipe", scene.bands);
  if (!children.length) return;
  const bottom = children.at(-1).top + children.at(-1).height;
  scene.box(right, children[0].top, height, bottom - children[0].top, "pipe", scene.bands);
}

function placeGene(station) {
  const pipe = station.host;
  station.y = pipe.top + PIPE_WALL + station.across;
  if (station.kind === "loss") station.x = pipe.left + SLOT / 2;
  // A lineage turns within the fork, each in a lane of its own.
  else if (station.isAtEnd && pipe.children.length) station.x = pipe.right + PIPE_WALL + station.across;
  else station.x = station.isAtEnd ? pipe.right : pipe.endOfEvents - station.fromEnd;
}

// A protein keeps to its own lane within the tube of its gene.
function placeProtein(station) {
  const gene = station.host;
  const offset = station.across - gene.breadth / 2;
  station.y = gene.y + offset;
  if (station.kind === "loss") station.x = Math.min(gene.x, gene.parent.x + gene.parent.breadth / 2 + PROTEIN_LANE);
  else if (station.isAtEnd) station.x = gene.x + (station.kind === "leaf" ? 0 : offset);
  else station.x = Math.min(gene.x - (gene.kind === "leaf" ? 0 : gene.breadth / 2), gene.host.right) - station.fromEnd;
}

// Return the line that leads to a station. It goes straight to the arrival of a transfer, and else round a corner.
function lineTo({ parent, x, y, kind }, isStraight = kind === "arrival") {
  if (!parent) return [x - SLOT, y, x, y];
  return isStraight ? [parent.x, parent.y, x, y] : [parent.x, parent.y, parent.x, y, x, y];
}

function drawStation(scene, station, hidden) {
  const { node, kind, x, y } = station;
  if (kind === "loss") scene.shape("loss", x, y);
  if (!node?.children.length || kind === "arrival") return;
  const isPale = isDoubtfulEvent(node) && !hidden.includes("probabilities");
  // The fork of a tube shows a speciation by itself, and a dot would seem to belong to one of the proteins in it.
  const isShownByTube = node.isProtein ? kind !== "creation" : kind === "speciation" && station.breadth > 0;
  if (!isShownByTube) scene.shape(kind, x, y, isPale ? "pale" : undefined);
  scene.target(x - 6, y - 6, 12, 12, tooltip({ node }));
}

// Draw the gene lineage that leads to a station as a tube. Up to its corner it is as wide as the lineage above.
function drawTube(scene, { parent, children, kind, x, y, breadth = PROTEIN_LANE, reach = 0, host }) {
  const halfAbove = (parent && kind !== "loss" ? (parent.breadth ?? PROTEIN_LANE) : PROTEIN_LANE) / 2;
  const start = parent ? parent.x - halfAbove : Math.min(x - breadth / 2, host.right) - reach;
  const end = x + (children.length ? breadth / 2 : 0);
  if (parent) scene.box(start, Math.min(parent.y, y), 2 * halfAbove, Math.abs(y - parent.y), "tube", scene.bands);
  scene.box(start, y - breadth / 2, end - start, breadth, "tube", scene.bands);
}

function drawGenes(scene, genes, asTubes) {
  for (const station of genes) {
    if (station.kind === "arrival") {
      scene.line(lineTo(station), "purple", 1.4);
      scene.box(station.x - 2.5, station.y - 2.5, 5, 5, "purple");
    } else if (asTubes) {
      drawTube(scene, station);
    } else {
      scene.line(lineTo(station), station.kind === "loss" ? "pale" : "ink", 1.2);
    }
  }
}

// Write the leaves' labels, and then the name of each species to their right.
function drawLabels(scene, leaves, pipes, left, { run, gene }) {
  let right = left;
  for (const { node, y } of leaves) {
    const isFound = gene !== "" && [node.name, node.gene].includes(gene);
    const words = [node.symbol, node.name, node.isProtein && node.gene !== node.name && node.gene].filter(Boolean);
    const label = Object.hasOwn(run.subgenomes, node.branch) ? leafLabel(node, run) : words.join("  ");
    const end = scene.write(left, y + 4, label, { size: 11, bold: isFound });
    scene.target(left, y - 7, end - left, 14, tooltip({ node }));
    right = Math.max(right, end);
  }
  for (const pipe of pipes.filter(({ children }) => !children.length)) {
    const name = pipe.isLeaf ? pipe.name : `${pipe.name} (clade)`;
    scene.box(right + 8, pipe.top, 2, pipe.height, "pale");
    scene.write(right + 15, pipe.top + pipe.height / 2 + 4, name, {
      bold: pipe.isLeaf,
      colour: pipe.isLeaf ? "ink" : "grey",
    });
  }
}

function insideLegend(scene, { after, proteins }, hidden, hasLosses, top, width) {
  const area = (colour) => (x, y) => scene.box(x, y - 5, 14, 10, colour);
  const stroke = (colour) => (x, y) => scene.line([x, y, x + 14, y], colour, 1.4);
  const creations = proteins?.nodes.filter((node) => node.event === "creation") ?? [];
  const geneNodes = after.nodes.filter((node) => !proteins || node.event !== "speciation");
  const entries = [
    ["species tree", area("pipe")],
    ["gene tree", proteins ? area("tube") : stroke("ink")],
    proteins && ["protein tree", stroke("ink")],
    ...eventEntries(scene, [...geneNodes, ...creations], hidden),
    after.root.transfersWithin > 0 && ["way of a transfer", stroke("purple")],
    hasLosses && ["loss", (x, y) => scene.shape("loss", x + 7, y)],
  ];
  return scene.legend(top, entries.filter(Boolean), width);
}

// Return the scene. The page gives the `room` to fit into, and shows the title and the transfers itself.
// Without a room the scene is for a file, and holds both.
export function insideScene({ title, trees, hidden }, run, { gene = "", room = 0 }) {
  const species = speciesNodes(run);
  const withoutHiddenLosses = (stations) => {
    if (!hidden.includes("losses")) return stations;
    for (const station of stations) station.children = station.children.filter(({ kind }) => kind !== "loss");
    return stations.filter(({ kind }) => kind !== "loss");
  };
  const genes = withoutHiddenLosses(geneStations(trees.after, species, run.parents));
  const proteins = trees.proteins ? withoutHiddenLosses(proteinStations(trees.proteins, genes)) : [];
  packIntoHosts(
    proteins,
    ({ kind }) => (kind === "leaf" ? LABEL_ROW : PROTEIN_LANE + (kind === "loss" ? 3 : 0)),
    () => SLOT,
  );
  // A gene needs the length for its proteins' events, and for half of the corner at either end of its tube.
  packIntoHosts(
    genes,
    ({ kind, breadth }) => Math.max(kind === "leaf" ? LABEL_ROW : LANE, (breadth ?? 0) + PIPE_WALL),
    ({ reach, breadth, parent }) => Math.max(SLOT, reach ? reach + ((parent?.breadth ?? 0) + breadth) / 2 : 0),
  );

  const scene = new Scene();
  if (!room) scene.write(MARGIN, 24, title, { size: 15, bold: true });
  const hasLosses = [...genes, ...proteins].some(({ kind }) => kind === "loss");
  const top = insideLegend(scene, trees, hidden, hasLosses, room ? 20 : 46, room || NOTES_WIDTH) + 20;
  const pipes = pipesOf(genes, species, run.parents);
  const rightEdge = placePipes(pipes, top);
  for (const pipe of pipes) drawPipe(scene, pipe);
  genes.forEach(placeGene);
  proteins.forEach(placeProtein);
  drawGenes(scene, genes, proteins.length > 0);
  for (const station of proteins) {
    const isInTransfer = station.host.kind === "arrival" && station.parent?.host !== station.host;
    scene.line(lineTo(station, isInTransfer), station.kind === "loss" ? "pale" : "ink", 1.1);
  }
  for (const station of [...genes, ...proteins]) drawStation(scene, station, hidden);
  const leaves = (proteins.length ? proteins : genes).filter(({ kind }) => kind === "leaf");
  drawLabels(scene, leaves, pipes, rightEdge + 6, { run, gene });
  for (const { node, kind, x, y } of genes) {
    if (kind === "transfer") {
      const places = [-7, 15].map((offset) => [x + 3, y + offset]);
      scene.writeIfFree(places, `T${node.transferNumber}`, { size: 10, bold: true, colour: "purple" });
    }
  }
  for (const { number, left, top, children } of pipes) {
    if (children.length) scene.writeIfFree([[left + 2, top - 3]], run.branchIds[number], { size: 9, colour: "grey" });
  }
  if (!room) listTransfers(scene, trees.after, run, hidden);
  return scene;
}
