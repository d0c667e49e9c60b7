// Draw the panels of a family's correction into a scene. A panel holds one tree, and all sizes are in pixels.

import { EVENT_WORDS, sentChild, transferWords } from "./events.js";
import { FONT, MARGIN, Scene } from "./scene.js";
import { counted, distinctShortener, textWidth } from "./text.js";

// The height of a row, and the width of a level of a tree that is not drawn to scale.
const ROW = 20;
const COLUMN = 28;
// A deep tree gets narrower columns, down to this width. Numbers that find no room are then only in the tooltips.
const NARROWEST_COLUMN = 6;
// A tree without its labels is at most this wide, and is not squeezed to less than the next width.
const TREE_WIDTH = 620;
const LEAST_TREE_WIDTH = 160;
// The width of the isoforms' aligned columns.
const BLOCKS_WIDTH = 260;
// On the page, a label with more characters than this is shortened.
const LONGEST_LABEL = 70;
// A branch whose probability is lower than the first is drawn pale, and so is an event under the second.
const DOUBTFUL = 0.7;
const DOUBTFUL_EVENT = 0.5;
// The legend and the notes of a saved figure have lines of this width.
export const NOTES_WIDTH = 900;
const NOTE = { colour: "grey", size: 10, anchor: "end" };
const MARK = { size: 11, bold: true };
const BAND_COLOURS = ["blue", "orange", "green", "purple", "vermillion", "ink"];

// Return the number to write below a branch: its probability, or else its support in the input.
function branchNote(node) {
  if (!node.children.length || !node.parent) return "";
  if (node.probability !== null) return node.probability.toFixed(2);
  return node.support === null ? "" : String(Number(node.support.toPrecision(3)));
}

export function tooltip({ node, isFolded, key }) {
  const isInner = node.children.length > 0;
  const event = EVENT_WORDS[node.event] ?? node.event;
  const sent = node.transferNumber ? sentChild(node) : null;
  return [
    ...(isInner ? [event ? `${event} in ${node.branch}` : "clade"] : [node.name, node.symbol, node.gene, node.branch]),
    isInner && `${node.size} leaves, from ${node.first} to ${node.last}`,
    node.eventProbability !== null && isInner && `probability of this event ${node.eventProbability}`,
    sent && `sent to ${sent.recipient}`,
    sent && sent.routeProbability !== null && `probability of that route ${sent.routeProbability}`,
    node.length !== null && `length ${node.length}`,
    node.support !== null && `support ${node.support}${node.isOverruled ? ", overruled" : ""}`,
    node.probability !== null && isInner && node.parent && `probability of the branch ${node.probability}`,
    node.losses > 0 && `${counted(node.losses, "loss")} on the branch`,
    node.recipient !== null && `transferred from ${node.parent.branch} to ${node.recipient}`,
    node.group && `group ${node.group.id}`,
    isInner && key && `Press to ${isFolded ? "unfold" : "fold"}`,
  ]
    .filter(Boolean)
    .join("\n");
}

export function isDoubtfulEvent(node) {
  return node.children.length > 0 && node.event !== "speciation" && (node.eventProbability ?? 1) < DOUBTFUL_EVENT;
}

// Return the entries of a legend for the events of these nodes.
export function eventEntries(scene, nodes, hidden) {
  const kinds = ["speciation", "duplication", "creation", "transfer", "coalescence"];
  const entries = kinds
    .filter((kind) => nodes.some((node) => node.event === kind))
    .map((kind) => [EVENT_WORDS[kind] ?? kind, (x, y) => scene.shape(kind, x + 7, y)]);
  const doubtful = [
    `pale event: probability under ${DOUBTFUL_EVENT}`,
    (x, y) => scene.shape("duplication", x + 7, y, "pale"),
  ];
  return nodes.some(isDoubtfulEvent) && !hidden.includes("probabilities") ? [...entries, doubtful] : entries;
}

// Write a short mark beside a node, wherever there is room.
function markNode(scene, x, y, text, colour) {
  const places = [
    [x + 8, y + 4, "start"],
    [x - 6, y - 4, "end"],
    [x - 6, y + 13, "end"],
  ];
  scene.writeIfFree(places, text, { ...MARK, colour });
}

// The triangle of a folded clade grows with the logarithm of its size.
function foldedWidth(node) {
  return 6 + 5 * Math.log2(node.size);
}

function groupWords({ id, name }) {
  return name ? `${name}  ${id}` : id;
}

// One tree in a scene. `look` has `toScale` and the `hidden` layers. On the page it also has the `room` to fit into.
class PanelDrawing {
  constructor(scene, { visibleNodes }, look) {
    this.scene = scene;
    this.nodes = visibleNodes;
    this.tips = visibleNodes.filter((visible) => visible.label);
    this.look = look;
    const labels = this.tips.flatMap(({ label, node }) => [label, node.group ? groupWords(node.group) : ""]);
    this.shorten = distinctShortener(labels, look.room ? LONGEST_LABEL : Infinity);
    this.tipsWithGroups = this.shows("groups") ? this.tips.filter(({ node }) => node.group) : [];
    this.tipsWithBlocks = this.tips.filter(({ node }) => node.blocks.length);
  }

  shows(layer) {
    return !this.look.hidden.includes(layer);
  }

  isMoved(visible) {
    return visible.inMoved && this.shows("moves");
  }

  tipText({ node, label }) {
    const move = node.move && this.shows("moves") ? `${node.move}: ` : "";
    return `${move}${this.shorten(label)}${node.mark && this.shows("moves") ? `  (${node.mark})` : ""}`;
  }

  // Return the width of all that stands to the right of the tips.
  widthOfLabels() {
    const widest = (tips, widthOf) => tips.reduce((most, tip) => Math.max(most, widthOf(tip)), 0);
    const labels = widest(
      this.tips,
      (tip) => textWidth(this.tipText(tip), FONT) + (tip.isFolded ? foldedWidth(tip.node) : 0),
    );
    const groups = widest(this.tipsWithGroups, ({ node }) => 24 + textWidth(this.shorten(groupWords(node.group)), 11));
    return labels + groups + (this.tipsWithBlocks.length ? BLOCKS_WIDTH : 0) + 60;
  }

  // Give each node its point, and return the pixels for a unit of length, or 0 if the tree is not drawn to scale.
  place(left, top) {
    const [root] = this.nodes;
    const room = this.look.room ? this.look.room - this.widthOfLabels() : TREE_WIDTH;
    const width = Math.max(LEAST_TREE_WIDTH, Math.min(TREE_WIDTH, room));
    const deepest = this.look.toScale ? this.nodes.reduce((most, visible) => Math.max(most, visible.depth), 0) : 0;
    const column = Math.max(NARROWEST_COLUMN, Math.min(COLUMN, width / (root.height || 1)));
    for (const visible of this.nodes) {
      visible.x = left + 14 + (deepest ? (visible.depth / deepest) * width : (root.height - visible.height) * column);
      visible.y = top + visible.row * ROW;
    }
    return deepest && width / deepest;
  }

  branchColour(visible) {
    if (visible.node.recipient !== null) return "purple";
    if (this.isMoved(visible)) return "vermillion";
    return this.shows("probabilities") && (visible.node.probability ?? 1) < DOUBTFUL ? "pale" : "ink";
  }

  drawBranchesAndNodes() {
    const { scene } = this;
    const [root] = this.nodes;
    scene.line([root.x - 12, root.y, root.x, root.y]);
    for (const visible of this.nodes) {
      const { node, x, y } = visible;
      for (const child of visible.children) {
        const thickness = this.isMoved(child) || child.node.recipient !== null ? 2.2 : 1.2;
        scene.line([x, y, x, child.y, child.x, child.y], this.branchColour(child), thickness);
      }
      if (node.mark && this.shows("moves")) scene.shape("root", x - 12, y);
      if (!node.children.length) continue;
      const width = visible.isFolded ? foldedWidth(node) : 8;
      scene.target(x - 8, y - 8, 8 + width, 16, tooltip(visible), visible.key);
      if (visible.isFolded) {
        scene.shapes.push({
          colour: node.transfersWithin ? "purple" : "pale",
          points: [x, y, x + width, y - 7, x + width, y + 7],
        });
      } else {
        const colour = isDoubtfulEvent(node) && this.shows("probabilities") ? "pale" : undefined;
        scene.shape(node.event || "speciation", x, y, colour);
      }
    }
  }

  // Draw the label of a leaf or of a folded clade, and return where it ends.
  drawTip(visible) {
    const { node, y } = visible;
    const x = visible.x + 5 + (visible.isFolded ? foldedWidth(node) : 0);
    const plainColour = visible.isFolded ? "grey" : "ink";
    const colour = this.isMoved(visible) ? "vermillion" : plainColour;
    const bold = (Boolean(node.move) && this.shows("moves")) || visible.isFound;
    const end = this.scene.write(x, y + 4, this.tipText(visible), { colour, bold });
    if (visible.isFound) this.scene.box(x - 2, y - 9, end - x + 4, 18, "highlight", this.scene.bands);
    this.scene.target(x, y - 9, end - x, 18, tooltip({ node }));
    return end;
  }

  // Number the moves and the transfers at the inner nodes.
  drawMarks() {
    for (const { node, x, y, children } of this.nodes) {
      if (!children.length) continue;
      if (this.shows("moves") && node.move) markNode(this.scene, x, y, String(node.move), "vermillion");
      if (node.transferNumber) markNode(this.scene, x, y, `T${node.transferNumber}`, "purple");
      if (this.shows("moves") && node.mark && !this.look.toScale) {
        this.scene.writeIfFree([[x + 8, y + 4]], node.mark, { ...MARK, colour: "vermillion" });
      }
    }
  }

  // Write the losses above a branch and its support below, if the branch is long enough for them.
  drawNumbers({ node, x, y }, length) {
    const edge = x - (node.children.length ? 4 : 1) - (node.mark ? 14 : 0);
    const fits = (text) => textWidth(text, NOTE.size) + x - edge <= length;
    const isOverruled = node.isOverruled && node.support !== null && this.shows("moves");
    const numbers = [
      [node.losses > 0 && this.shows("losses") && `−${node.losses}`, y - 3, false],
      [this.shows("probabilities") && branchNote(node), y + 11, isOverruled],
    ];
    for (const [text, baseline, isRed] of numbers.filter(([text]) => text)) {
      const look = isRed ? { ...NOTE, colour: "vermillion", bold: true } : NOTE;
      const isWritten = (isRed || fits(text)) && this.scene.writeIfFree([[edge, baseline]], text, look);
      this.scene.omitsNumbers ||= !isWritten;
    }
  }

  // Draw the aligned columns of each isoform beside its tip, and return the right edge.
  drawBlocks(left) {
    const scale =
      BLOCKS_WIDTH / this.tipsWithBlocks.reduce((last, { node }) => Math.max(last, node.blocks.at(-1)[1]), 1);
    for (const { node, y } of this.tipsWithBlocks) {
      this.scene.line([left + (node.blocks[0][0] - 1) * scale, y, left + node.blocks.at(-1)[1] * scale, y], "pale");
      for (const [start, end] of node.blocks) {
        this.scene.box(left + (start - 1) * scale, y - 5, Math.max((end - start + 1) * scale - 1, 1), 10, "green");
      }
    }
    return left + BLOCKS_WIDTH;
  }

  // Draw a labelled band beside each run of tips that are in one group, and return the right edge.
  drawBands(left) {
    const runs = [];
    for (const tip of this.tipsWithGroups) {
      const last = runs.at(-1);
      if (last?.group === tip.node.group && last.bottom === tip.y - ROW) last.bottom = tip.y;
      else runs.push({ group: tip.node.group, top: tip.y, bottom: tip.y });
    }
    const groups = [...new Set(runs.map((run) => run.group))];
    let right = left;
    for (const { group, top, bottom } of runs) {
      // A colour stands for one group only, so any further groups are grey.
      const colour = BAND_COLOURS[groups.indexOf(group)] ?? "pale";
      this.scene.box(left, top - 8, 4, bottom - top + 16, colour);
      right = Math.max(right, this.scene.write(left + 9, top + 4, this.shorten(groupWords(group)), { size: 11 }));
    }
    return right;
  }

  drawScaleBar(pixelsPerUnit) {
    const [x, y] = [this.nodes[0].x, this.tips.at(-1).y + 1.2 * ROW];
    const unit = Number((10 ** Math.floor(Math.log10(LEAST_TREE_WIDTH / pixelsPerUnit))).toPrecision(1));
    const end = x + unit * pixelsPerUnit;
    this.scene.line([x, y - 3, x, y, end, y, end, y - 3], "grey");
    this.scene.write(end + 6, y + 3, String(unit), { colour: "grey" });
  }

  // Labels are written first and the least important numbers last, since a text is left out where another lies.
  draw(left, top) {
    const pixelsPerUnit = this.place(left, top);
    this.drawBranchesAndNodes();
    let right = this.tips.reduce((most, tip) => Math.max(most, this.drawTip(tip)), left);
    this.drawMarks();
    for (const visible of this.nodes) {
      for (const child of visible.children) this.drawNumbers(child, child.x - visible.x);
    }
    if (pixelsPerUnit) this.drawScaleBar(pixelsPerUnit);
    if (this.tipsWithBlocks.length) right = this.drawBlocks(right + 10);
    return this.tipsWithGroups.length ? this.drawBands(right + 10) : right;
  }
}

// Draw one tree, and return its right edge.
export function drawPanel(scene, panel, left, top, look) {
  return new PanelDrawing(scene, panel, look).draw(left, top);
}

// Draw a legend of the symbols that the panels hold, and return the baseline of its last line.
export function drawLegend(scene, { panels, hidden, subgenomes }, top, width) {
  const visibleNodes = panels.flatMap((panel) => panel.visibleNodes);
  const hasAny = (test) => visibleNodes.some((visible) => test(visible.node, visible));
  const has = (layer, test) => !hidden.includes(layer) && hasAny(test);
  const stroke = (colour, thickness) => (x, y) => scene.line([x, y, x + 14, y], colour, thickness);
  const block = (colour, width, height) => (x, y) =>
    scene.box(x + 7 - width / 2, y - height / 2, width, height, colour);
  const hasProbabilities = has("probabilities", (node) => node.probability !== null);
  const hasSupports = has("probabilities", (node) => node.probability === null && branchNote(node));
  const below = [hasSupports && "support", hasProbabilities && "probability"].filter(Boolean).join(" before, ");
  const entries = [
    [hasAny((_, { isFolded }) => isFolded), "folded clade", (x, y) => scene.shape("folded", x, y)],
    [hasAny((node) => node.recipient !== null), "transferred", stroke("purple", 2.2)],
    [has("moves", (node) => node.mark), "the root in the other tree", (x, y) => scene.shape("root", x + 7, y + 4)],
    [has("moves", (_, { inMoved }) => inMoved), "moved, numbered", stroke("vermillion", 2.2)],
    [
      has("probabilities", (node) => (node.probability ?? 1) < DOUBTFUL),
      `probability under ${DOUBTFUL}`,
      stroke("pale", 1.2),
    ],
    [hasAny((node) => node.blocks.length), "aligned columns of the isoform", block("green", 14, 8)],
    [has("groups", (node) => node.group && !node.isProtein), "orthogroup", block("blue", 4, 14)],
    [has("groups", (node) => node.group && node.isProtein), "group of orthologous isoforms", block("blue", 4, 14)],
    [
      hasAny(
        (node) => !node.children.length && node.eventProbability !== null && Object.hasOwn(subgenomes, node.branch),
      ),
      "(p) after a subgenome: its probability",
    ],
    [has("losses", (node) => node.losses), "−n above a branch: losses"],
    [below, `below a branch: ${below}${hasSupports && hasProbabilities ? " after" : ""}`],
    [has("moves", (node) => node.isOverruled && node.support !== null) && hasSupports, "in red: overruled"],
  ];
  const drawnNodes = visibleNodes.filter((visible) => visible.children.length).map((visible) => visible.node);
  const present = entries.filter(([isPresent]) => isPresent).map((entry) => entry.slice(1));
  return scene.legend(top, [...eventEntries(scene, drawnNodes, hidden), ...present], width);
}

// List the transfers of a tree below all that the scene holds.
export function listTransfers(scene, tree, run, hidden) {
  let y = scene.height;
  for (const words of transferWords(tree, run, !hidden.includes("probabilities")))
    y = scene.paragraph(y + 16, words, Math.max(NOTES_WIDTH, scene.width - 40));
}

// Return a scene with the title, the legend and all panels side by side, to be saved as a figure.
export function sceneOf(correction, run) {
  const scene = new Scene();
  scene.write(MARGIN, 24, correction.title, { size: 15, bold: true });
  const top = drawLegend(scene, correction, 46, NOTES_WIDTH) + 30;
  let left = MARGIN;
  for (const panel of correction.panels) {
    const titleEnd = scene.write(left, top, panel.title, { size: 13, bold: true });
    left = Math.max(titleEnd, drawPanel(scene, panel, left, top + 26, correction)) + 2 * MARGIN;
  }
  listTransfers(scene, correction.panels.find((panel) => panel.name === "after").tree, run, correction.hidden);
  if (scene.omitsNumbers)
    scene.paragraph(scene.height + 16, "Numbers are left out on branches that have no room for them.", NOTES_WIDTH);
  return scene;
}
