// Draw the transfers as a matrix, with a row for each donor and a column for each recipient.

import { MARGIN } from "./scene.js";
import { branchLabel } from "./species_tree.js";
import { distinctShortener, textWidth } from "./text.js";

// The matrix has at most this many branches, which are those with the most transfers.
const MOST_BRANCHES = 40;
const LEAST_LEGEND_WIDTH = 420;
const CELL = 16;
const MATRIX_FONT = 11;

// Return the branches of the matrix, in the order of the species tree, and the number of those with any transfer.
function busiestBranches({ species, transfers }) {
  const totals = new Map();
  for (const { donor, recipient, expected } of transfers) {
    for (const id of [donor, recipient]) totals.set(id, (totals.get(id) ?? 0) + expected);
  }
  const busiest = [...totals.keys()].sort((first, second) => totals.get(second) - totals.get(first));
  const kept = new Set(busiest.slice(0, MOST_BRANCHES));
  return [species.filter(({ id }) => kept.has(id)), totals.size];
}

// Draw the matrix below all that the scene holds. Names of more than `longestName` characters are shortened.
export function drawTransferMatrix(scene, run, longestName = Infinity) {
  const [branches, branchCount] = busiestBranches(run);
  const shorten = distinctShortener(branches.map(branchLabel), longestName);
  const labels = branches.map((branch) => shorten(branchLabel(branch)));
  const labelWidth = Math.max(...labels.map((label) => textWidth(label, MATRIX_FONT)));
  const titleY = scene.height + 24;
  scene.write(MARGIN, titleY, "Transfers from donors (rows) to recipients (columns)", { size: 13, bold: true });
  const [left, top, side] = [MARGIN + labelWidth + 6, titleY + labelWidth + 20, branches.length * CELL];
  for (const [index, label] of labels.entries()) {
    const middle = (index + 0.5) * CELL;
    scene.write(left - 6, top + middle + 4, label, { size: MATRIX_FONT, anchor: "end" });
    scene.write(left + middle + 4, top - 6, label, { size: MATRIX_FONT, isUpright: true });
    if (index % 5 === 0) scene.line([left + index * CELL, top, left + index * CELL, top + side], "pale", 0.5);
    if (index % 2) continue;
    scene.box(left, top + index * CELL, side, CELL, "stripe", scene.bands);
  }
  const indexOf = new Map(branches.map(({ id }, index) => [id, index]));
  const routes = run.transfers.filter(({ donor, recipient }) => indexOf.has(donor) && indexOf.has(recipient));
  const most = routes.reduce((largest, { expected }) => Math.max(largest, expected), 0) || 1;
  const square = (x, y, expected) => {
    const size = (CELL - 1) * Math.sqrt(expected / most);
    scene.box(x - size / 2, y - size / 2, size, size, "purple");
  };
  for (const { donor, recipient, expected, transfers } of routes) {
    const [row, column] = [indexOf.get(donor), indexOf.get(recipient)];
    square(left + (column + 0.5) * CELL, top + (row + 0.5) * CELL, expected);
    const route = `From ${branchLabel(branches[row])}\nto ${branchLabel(branches[column])}`;
    scene.target(
      left + column * CELL,
      top + row * CELL,
      CELL,
      CELL,
      `${route}\n${expected} expected, ${transfers} in the trees`,
    );
  }
  const width = Math.max(left + side, LEAST_LEGEND_WIDTH);
  const sizes = [most, most / 4, most / 16].map((size) => [
    String(Number(size.toPrecision(2))),
    (x, y) => square(x + 7, y, size),
  ]);
  const legendEnd = scene.legend(top + side + 22, [["Expected transfers, by area:"], ...sizes], width);
  const notes = [
    run.isSimulated && "Simulated data.",
    branchCount > branches.length &&
      `These are the ${branches.length} busiest of ${branchCount} branches with transfers.`,
  ].filter(Boolean);
  if (notes.length) scene.paragraph(legendEnd + 20, notes.join(" "), width);
  return scene;
}
