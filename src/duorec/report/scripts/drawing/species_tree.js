// Draw the species tree. Every branch has a row of its own, with its name and a bar for each measure.

import { MARGIN, Scene } from "./scene.js";
import { distinctShortener, grouped, textWidth } from "./text.js";
import { inorder } from "./tree.js";

const BRANCH_ROW = 19;
const NUMBER_SIZE = 11;
const HEADING_SIZE = 11;

// The counts of a branch, by the stem of their columns in species_events.tsv.
export const COUNTS = [
  { stem: "genes", heading: "Genes", colour: "green" },
  { stem: "origins", heading: "Families gained", colour: "grey" },
  { stem: "duplications", heading: "Duplications", colour: "blue" },
  { stem: "transfers_in", heading: "Transfers in", colour: "purple" },
  { stem: "transfers", heading: "Transfers out", colour: "purple" },
  { stem: "coalescences", heading: "Deep coalescences", colour: "grey" },
  { stem: "losses", heading: "Losses", colour: "orange" },
];

// A measure has a `heading`, a `colour`, the `key` of its value, and perhaps those of its `interval` or its value
// `before`. Return one for each count that is not 0 throughout. A run with a posterior gives its expected counts.
export function countMeasures(branches) {
  const isExpected = "genes_expected" in branches[0];
  return COUNTS.map(({ stem, heading, colour }) => {
    const interval = isExpected ? [`${stem}_low`, `${stem}_high`] : undefined;
    const inTrees = stem === "genes" ? stem : `${stem}_after`;
    return {
      heading,
      colour,
      interval,
      key: isExpected ? `${stem}_expected` : inTrees,
      hasRootOnScale: stem === "genes",
    };
  }).filter(({ key }) => branches.some((branch) => branch[key] >= 0.5));
}

export function branchLabel(branch) {
  return branch.id === branch.name ? branch.name : `${branch.id}  ${branch.name}`;
}

// Return a map from the id of each branch that is drawn to its place. A folded branch counts the species below it.
function linkedPlaces(branches, folded) {
  const places = new Map();
  const parents = new Set(branches.map((branch) => branch.parent));
  const foldedInto = new Map();
  for (const branch of branches) {
    const above = places.get(branch.parent);
    const hiddenBy = foldedInto.get(branch.parent) ?? (folded.includes(branch.parent) ? above : undefined);
    if (hiddenBy) {
      foldedInto.set(branch.id, hiddenBy);
      hiddenBy.foldedSpecies += !parents.has(branch.id);
      continue;
    }
    const depth = above ? above.depth + 1 : 0;
    const distance = above ? above.distance + Math.max(branch.length ?? 0, 0) : 0;
    places.set(branch.id, { branch, above, children: [], depth, distance, foldedSpecies: 0 });
    above?.children.push(places.get(branch.id));
  }
  return places;
}

// Give each place its row and the two ends of its line. The row of an inner branch follows its first child's clade.
// Return the right edge of the tree, and the pixels for a unit of length, or 0 if the tree is not drawn to scale.
function placeBranches(places, width, top, toScale) {
  const all = [...places.values()];
  const levels = 1 + all.reduce((most, place) => Math.max(most, place.depth), 0);
  const farthest = toScale ? all.reduce((most, place) => Math.max(most, place.distance), 0) : 0;
  const column = Math.min(22, width / levels);
  const pixelsPerUnit = farthest && width / farthest;
  for (const place of all) {
    const level = place.children.length ? place.depth + 1 : levels;
    place.start = place.above?.end ?? MARGIN;
    place.end = pixelsPerUnit ? MARGIN + 10 + place.distance * pixelsPerUnit : MARGIN + column * level;
  }
  for (const [row, place] of inorder(all[0]).entries()) place.y = top + BRANCH_ROW * row;
  return [MARGIN + (pixelsPerUnit ? 10 + width : column * levels), pixelsPerUnit];
}

// Return a round number that is no larger than this one.
function roundBelow(number) {
  const power = 10 ** Math.floor(Math.log10(number));
  return Number(([5, 2, 1].find((factor) => factor * power <= number * 1.000001) * power).toPrecision(1));
}

// Draw an axis whose ticks are at least `spacing` pixels apart.
function drawAxis(scene, left, y, width, pixelsPerUnit, spacing, leastStep = 0) {
  const step = Math.max(leastStep, roundBelow(Math.min(width, 2.5 * spacing) / pixelsPerUnit));
  scene.line([left, y, left + width, y], "grey", 0.8);
  for (let tick = 0; tick * step * pixelsPerUnit <= width + 0.01; tick++) {
    const x = left + tick * step * pixelsPerUnit;
    scene.line([x, y, x, y + 3], "grey", 0.8);
    const number = grouped(Number((tick * step).toPrecision(3)));
    scene.writeIfFree([[x, y + 13]], number, { size: 9, colour: "grey", anchor: "middle" });
  }
}

function drawArrow(scene, from, to, width) {
  const [x1, x2] = [from, to].map((place) => (place.start + place.end) / 2);
  const bend = Math.min(x1, x2) - 10 - Math.min(50, Math.abs(to.y - from.y) / 6);
  const points = [];
  for (let t = 0; t <= 1.001; t += 0.05) {
    const x = (1 - t) ** 3 * x1 + 3 * (1 - t) * t * Math.max(bend, 0) + t ** 3 * x2;
    points.push(x, from.y + (to.y - from.y) * t * t * (3 - 2 * t));
  }
  scene.line(points, "purple", width);
  scene.shape("transfer", x2, to.y);
}

function numberText(branch, { key, before, interval, digits = 0 }) {
  const number = (column) => grouped(branch[column].toFixed(digits));
  if (before) return `${number(before)} → ${number(key)}`;
  return digits && interval ? `${number(key)} (${number(interval[0])} to ${number(interval[1])})` : number(key);
}

// Draw one measure as a column of numbers and bars. Return its right edge, and whether the root's bar was left out.
function drawMeasure(scene, places, measure, left, barWidth, [top, bottom]) {
  const all = [...places.values()];
  const extent = ({ branch }) =>
    Math.max(branch[measure.key], branch[measure.before] ?? 0, branch[measure.interval?.[1]] ?? 0);
  const onScale = all.length > 1 && !measure.hasRootOnScale ? all.slice(1) : all;
  const longest = onScale.reduce((most, place) => Math.max(most, extent(place)), 0) || 1;
  const numberWidth = all.reduce(
    (most, { branch }) => Math.max(most, textWidth(numberText(branch, measure), NUMBER_SIZE)),
    0,
  );
  const start = left + numberWidth + 5;
  const pixels = (amount) => (amount / longest) * barWidth;
  const headingEnd = scene.write(left, top - 16, measure.heading, { size: HEADING_SIZE, bold: true });
  for (const place of all) {
    const { branch, y } = place;
    scene.write(start - 5, y + 4, numberText(branch, measure), { size: NUMBER_SIZE, anchor: "end" });
    if (extent(place) > longest) {
      scene.write(start, y + 4, "*", { size: NUMBER_SIZE, colour: "grey" });
      continue;
    }
    if (measure.before) scene.box(start, y - 7, pixels(branch[measure.before]), 6, "pale");
    scene.box(
      start,
      y - (measure.before ? 0 : 6),
      pixels(branch[measure.key]),
      measure.before ? 7 : 12,
      measure.colour,
    );
    if (!measure.interval) continue;
    const [low, high] = measure.interval.map((key) => pixels(branch[key]));
    if (high > 0) scene.box(start + low, y - 0.75, high - low, 1.5, "ink");
  }
  drawAxis(scene, start, bottom, barWidth, barWidth / longest, 40, measure.digits ? 0 : 1);
  return [Math.max(headingEnd, start + barWidth) + 14, extent(all[0]) > longest];
}

function notesOf(run, measures, hasRootOffScale, isToScale) {
  const isExpected = measures.some(({ key }) => key.endsWith("_expected"));
  return [
    run.isSimulated && "Simulated data.",
    isExpected ? "The counts are those expected under the posterior." : "The figures are those of the corrected trees.",
    measures.some(({ before }) => before) && "Pale bars are those of the starting trees.",
    measures.some(({ interval }) => interval) && "Lines in the bars are 95% intervals.",
    measures.length > 1 && "Each column has its own scale.",
    hasRootOffScale && "* The root's branch also holds all that is older. It is off the scale, and has no bar.",
    isToScale && "The axis below the tree gives the distance from the root.",
  ]
    .filter(Boolean)
    .join(" ");
}

// Return the scene. `view` may have the `chosen` branch, the `found` and `folded` ones, the routes to draw as `arrows`,
// and `toScale`. On the page it has the `room` to fit into, and long names are then shortened.
export function speciesScene(run, measures, { chosen, found = [], folded = [], arrows = [], toScale, room }) {
  const scene = new Scene();
  const places = linkedPlaces(run.species, folded);
  const top = 44;
  const bottom = top + BRANCH_ROW * (places.size - 0.3);
  const width = room ?? 1300;
  const treeWidth = Math.max(70, Math.min(300, width * 0.2));
  const hasLengths = run.species.slice(1).every((branch) => branch.length !== null);
  const [treeEnd, pixelsPerUnit] = placeBranches(places, treeWidth, top, hasLengths && (toScale ?? true));
  if (pixelsPerUnit) drawAxis(scene, MARGIN + 10, bottom, treeWidth, pixelsPerUnit, 50);

  const shorten = distinctShortener(
    run.species.map(branchLabel),
    room ? Math.max(16, Math.floor(room / 36)) : Infinity,
  );
  let right = treeEnd;
  for (const { branch, above, children, start, end, y, foldedSpecies } of places.values()) {
    const isChosen = branch === chosen;
    scene.line([start, above?.y ?? y, start, y, end, y], isChosen ? "vermillion" : "ink", isChosen ? 2.4 : 1.2);
    if (foldedSpecies) scene.shape("folded", end - 12, y);
    const label = `${shorten(branchLabel(branch))}${foldedSpecies ? ` (${foldedSpecies} species)` : ""}`;
    const look = { colour: children.length || foldedSpecies ? "grey" : "ink", bold: isChosen };
    right = Math.max(right, scene.write(treeEnd + 6, y + 4, label, look) + 14);
  }
  const barWidth = Math.max(36, Math.min(360, (width - right) / measures.length - (measures.length > 1 ? 62 : 170)));
  let hasRootOffScale = false;
  for (const measure of measures) {
    const [edge, isOffScale] = drawMeasure(scene, places, measure, right, barWidth, [top, bottom]);
    right = edge;
    hasRootOffScale ||= isOffScale;
  }
  for (const { branch, children, y } of places.values()) {
    const isMarked = branch === chosen || found.includes(branch);
    if (isMarked || !children.length)
      scene.box(4, y - 9, right - 14, 18, isMarked ? "highlight" : "stripe", scene.bands);
    const figures = measures.map((measure) => `${measure.heading}: ${numberText(branch, measure)}`);
    scene.target(4, y - 9, right - 14, 18, [branchLabel(branch), ...figures].join("\n"), `branch-${branch.number}`);
  }
  const most = Math.max(...arrows.map((transfer) => transfer.expected));
  for (const { donor, recipient, expected } of arrows) {
    if (!places.has(donor) || !places.has(recipient)) continue;
    drawArrow(scene, places.get(donor), places.get(recipient), 0.7 + (2.8 * expected) / (most || 1));
  }
  scene.paragraph(bottom + 36, notesOf(run, measures, hasRootOffScale, pixelsPerUnit > 0), Math.max(300, right - 40));
  return scene;
}
