// The panels of a story, drawn into a scene.

import { MARGIN, Scene, SHAPES } from "./scene.js";
import { counted, shortened, textWidth } from "./text.js";

const ROW = 19;
const COLUMN = 26;
// A deep tree gets narrower columns, down to this, and its notes then move to the tooltips.
const NARROWEST_COLUMN = 8;
const TREE_WIDTH = 620;
const LENGTHS_WIDTH = 360;
const BLOCKS_WIDTH = 260;
const LONGEST_LABEL = 70;
const DOUBTFUL = 0.7;
const NOTE = { colour: "grey", size: 10, anchor: "end" };
const SUBGENOME_COLOURS = ["blue", "orange", "green", "purple"];
export const EVENT_WORDS = { coalescence: "deep coalescence", folded: "folded clade" };

// What is known of a branch: its probability, or else the input's support.
export function branchNote(node) {
  if (!node.children.length || !node.parent) return "";
  return node.probability !== null
    ? node.probability.toFixed(2)
    : node.support === null
      ? ""
      : String(Number(node.support.toPrecision(3)));
}

function tooltip({ node, isFolded }) {
  const inner = `${EVENT_WORDS[node.event] ?? (node.event || "clade")} in ${node.branch}, ${counted(node.size, "leaf").replace("leafs", "leaves")}`;
  return [
    node.children.length ? inner : [node.name, node.gene, node.branch].filter(Boolean).join("\n"),
    node.length !== null && `length ${node.length}`,
    node.support !== null && `support ${node.support}${node.isOverruled ? ", overruled" : ""}`,
    node.probability !== null && `probability ${node.probability}`,
    node.losses > 0 && `${counted(node.losses, "loss")} on the branch`,
    node.recipient !== null && `transferred to ${node.recipient}`,
    node.children.length > 0 && `Press to ${isFolded ? "unfold" : "fold"}`,
  ]
    .filter(Boolean)
    .join("\n");
}

// Drawn to scale, a node has no room for words after it.
function drawNotes(scene, { node, x, y }, hasRoom, toScale) {
  const isOverruled = node.isOverruled && node.support !== null;
  const edge = x - (node.children.length ? 6 : 1);
  if (node.losses && hasRoom) scene.write(edge - (node.mark ? 14 : 0), y - 3, `−${node.losses}`, NOTE);
  if (branchNote(node) && (hasRoom || isOverruled)) {
    scene.write(edge + 1, y + 11, branchNote(node), isOverruled ? { ...NOTE, colour: "vermillion", bold: true } : NOTE);
  }
  if (node.mark) scene.shape("root", x - 12, y);
  if (node.children.length && (node.move || (node.mark && !toScale))) {
    scene.write(x + 7, y + 4, String(node.move || node.mark), { colour: "vermillion", size: 11, bold: true });
  }
}

function drawTip(scene, spot) {
  const { node, y } = spot;
  let x = spot.x + (spot.isFolded ? 17 : 5);
  const subgenome = !spot.isFolded && /#(\d+)$/.exec(node.branch);
  if (subgenome) {
    scene.box(x, y - 5, 5, 10, SUBGENOME_COLOURS[(subgenome[1] - 1) % SUBGENOME_COLOURS.length]);
    x += 9;
  }
  const notes = [
    node.recipient !== null && `(transferred to ${shortened(node.recipient, 30)})`,
    node.mark && `(${node.mark})`,
  ];
  const label = [`${node.move ? `${node.move}: ` : ""}${shortened(spot.label, LONGEST_LABEL)}`, ...notes]
    .filter(Boolean)
    .join("  ");
  const colour = spot.inMoved ? "vermillion" : spot.isFolded ? "grey" : "ink";
  const end = scene.write(x, y + 4, label, { colour, bold: Boolean(node.move) || spot.isFound });
  if (spot.isFound) scene.box(x - 2, y - 9, end - x + 4, 18, "highlight", scene.bands);
  scene.target(x, y - 9, end - x, 18, tooltip(spot));
  return end;
}

function drawBlocks(scene, tips, left) {
  const scale = BLOCKS_WIDTH / tips.reduce((last, { node }) => Math.max(last, node.blocks.at(-1)[1]), 1);
  for (const { node, y } of tips) {
    scene.line([left + (node.blocks[0][0] - 1) * scale, y, left + node.blocks.at(-1)[1] * scale, y], "pale");
    for (const [start, end] of node.blocks) {
      scene.box(left + (start - 1) * scale, y - 5, Math.max((end - start + 1) * scale - 1, 1), 10, "green");
    }
  }
  return left + BLOCKS_WIDTH;
}

function drawScaleBar(scene, x, y, pixelsPerUnit) {
  const unit = Number((10 ** Math.floor(Math.log10(LENGTHS_WIDTH / 2 / pixelsPerUnit))).toPrecision(1));
  scene.line([x, y, x + unit * pixelsPerUnit, y], "grey");
  scene.write(x + unit * pixelsPerUnit + 6, y + 4, String(unit), { colour: "grey" });
}

// It returns the panel's right edge. With `toScale`, branches are as long as their lengths.
export function drawPanel(scene, { spots }, left, top, toScale) {
  const [root] = spots;
  const deepest = toScale ? spots.reduce((most, spot) => Math.max(most, spot.depth), 0) : 0;
  const column = Math.max(NARROWEST_COLUMN, Math.min(COLUMN, TREE_WIDTH / (root.height || 1)));
  for (const spot of spots) {
    spot.x = left + 14 + (deepest ? (spot.depth / deepest) * LENGTHS_WIDTH : (root.height - spot.height) * column);
    spot.y = top + spot.row * ROW;
  }
  scene.line([left + 2, root.y, root.x, root.y]);
  let right = left;
  for (const spot of spots) {
    const { node, x, y } = spot;
    for (const child of spot.children) {
      const isDoubtful = child.node.probability !== null && child.node.probability < DOUBTFUL;
      const colour = child.inMoved
        ? "vermillion"
        : child.node.recipient !== null
          ? "purple"
          : isDoubtful
            ? "pale"
            : "ink";
      scene.line(
        [x, y, x, child.y, child.x, child.y],
        colour,
        child.inMoved || child.node.recipient !== null ? 2.2 : 1.2,
      );
      drawNotes(scene, child, child.x - x >= COLUMN - 6, deepest > 0);
    }
    if (node.children.length) {
      scene.shape(spot.isFolded ? "folded" : node.event || "speciation", x, y);
      scene.target(x - 8, y - 8, spot.isFolded ? 24 : 16, 16, tooltip(spot), spot.key);
    }
    if (spot.label) right = Math.max(right, drawTip(scene, spot));
  }
  if (deepest) drawScaleBar(scene, left + 14, top + (spots.at(-1).row + 1.2) * ROW, LENGTHS_WIDTH / deepest);
  const withBlocks = spots.filter((spot) => spot.node.blocks.length);
  return withBlocks.length ? drawBlocks(scene, withBlocks, right + 10) : right;
}

// Only what the panels hold is explained. It returns the baseline of its last line.
export function drawLegend(scene, panels, top, width) {
  const has = (test) => panels.some((panel) => panel.spots.some(test));
  const stroke = (colour, thickness) => (x, y) => scene.line([x, y, x + 14, y], colour, thickness);
  const entries = [
    ...Object.keys(SHAPES).map((kind) => [
      has((spot) => (spot.isFolded ? "folded" : spot.node.event) === kind),
      EVENT_WORDS[kind] ?? kind,
      (x, y) => scene.shape(kind, x + (kind === "folded" ? 0 : 7), y),
    ]),
    [has((spot) => spot.node.mark), "the root in the other tree", (x, y) => scene.shape("root", x + 7, y + 4)],
    [has((spot) => spot.inMoved), "moved, numbered", stroke("vermillion", 2.2)],
    [has((spot) => (spot.node.probability ?? 1) < DOUBTFUL), `probability under ${DOUBTFUL}`, stroke("pale", 1.2)],
    [
      has((spot) => spot.node.blocks.length),
      "aligned columns of the isoform",
      (x, y) => scene.box(x, y - 4, 14, 8, "green"),
    ],
    [has((spot) => spot.node.losses), "−n above a branch: losses"],
    [
      has((spot) => branchNote(spot.node)),
      `below it: ${has((spot) => spot.node.probability !== null) ? "support before, probability after" : "support"}`,
    ],
    [has((spot) => spot.node.isOverruled && spot.node.support !== null), "in red: overruled"],
  ];
  let [x, y] = [MARGIN, top];
  for (const [, words, draw] of entries.filter(([isPresent]) => isPresent)) {
    if (x > MARGIN && x + 20 + textWidth(words, 12) > width - MARGIN) [x, y] = [MARGIN, y + 18];
    draw?.(x, y - 4);
    x = scene.write(x + (draw ? 19 : 0), y, words, { colour: "grey" }) + 10;
  }
  return y;
}

// All panels side by side, as a figure of its own.
export function sceneOf(story, toScale = false) {
  const scene = new Scene();
  scene.write(MARGIN, 24, shortened(story.title, 120), { size: 15, bold: true });
  const top = drawLegend(scene, story.panels, 46, 900) + 30;
  let left = MARGIN;
  for (const panel of story.panels) {
    const titleEnd = scene.write(left, top, panel.title, { size: 13, bold: true });
    left = Math.max(titleEnd, drawPanel(scene, panel, left, top + 24, toScale)) + 2 * MARGIN;
  }
  return scene;
}
