// The view of one family, with its trees, its moves and its genes.

import { correctionOf } from "../drawing/correction.js";
import { eventRows } from "../drawing/events.js";
import { insideScene } from "../drawing/inside.js";
import { drawLegend, drawPanel, sceneOf } from "../drawing/panels.js";
import { Scene } from "../drawing/scene.js";
import { address, adjust, withToggled } from "./address.js";
import { familyOf, familyRows, run } from "./data.js";
import { button, choice, copyButton, el, save } from "./dom.js";
import { saveSvgButton, sceneBox, scrollTogether } from "./figure.js";
import { asNewick } from "./newick.js";
import { field, table } from "./table.js";

const ZOOMS = [0.15, 0.3, 0.5, 0.75, 1, 1.25, 1.5, 2];
const FIGURES = { pair: "Before and after", tree: "The corrected tree", inside: "Inside the species tree" };
const LAYERS = { losses: "Losses", probabilities: "Supports", moves: "Moves", groups: "Groups" };
// A drawing shrinks to fit its room, but not below this zoom, and not at all on a screen as narrow as a phone's.
const LEAST_FITTING_ZOOM = 0.8;
const NARROWEST_FITTED = 420;
// With less room than this, the style sheet puts the two trees below each other.
const NARROWEST_PAIR = 974;
const SCROLL_BAR = 18;

function stepper(correction, moves, step) {
  const steps = moves.length;
  const { number } = moves[step - 1] ?? {};
  const place = number ? `Move ${number} of ${moves.at(-1).number}` : "Rerooting";
  const goToStep = (number) => () => adjust({ step: number || "", fold: "" });
  return el(
    "div",
    { class: "stepper" },
    el(
      "div",
      { class: "tools" },
      button("step-all", "Whole correction", goToStep(0), { isPressed: step === 0 }),
      button("step-previous", "Previous move", goToStep(step - 1), { isOff: step === 0 }),
      button("step-next", step ? "Next move" : "First move", goToStep(step + 1), { isOff: step === steps }),
      el("span", { id: "step-count" }, step ? place : ""),
    ),
    step > 0 && el("p", { id: "step-words", role: "status" }, correction.words[step]),
  );
}

function treeTools(correction, view, name) {
  const small = (changes) => () => adjust(changes, { isSmall: true });
  const smaller = ZOOMS.findLast((zoom) => zoom < view.zoom);
  const larger = ZOOMS.find((zoom) => zoom > view.zoom);
  const isInside = view.figure === "inside";
  const savedScene = () => (isInside ? insideScene(correction, run, view) : sceneOf(correction, run));
  return el(
    "div",
    { class: "tools" },
    choice("figure", "Show", Object.entries(FIGURES), view.figure, (figure) => adjust({ figure, step: "", fold: "" })),
    button("zoom-out", "−", small({ zoom: smaller }), { isOff: !smaller, title: "Zoom out" }),
    el("span", { id: "zoom" }, `${Math.round(100 * view.zoom)}%`),
    button("zoom-in", "+", small({ zoom: larger }), { isOff: !larger, title: "Zoom in" }),
    !isInside && [
      button("unfold", "Unfold all", small({ unfold: view.unfold ? "" : 1, fold: "" }), { isPressed: view.unfold }),
      button("lengths", "Branch lengths", small({ lengths: Number(!correction.toScale) }), {
        isPressed: correction.toScale,
        isOff: !correction.hasLengths,
      }),
    ],
    Object.entries(LAYERS)
      .slice(0, isInside ? 2 : undefined)
      .map(([layer, words]) =>
        button(`layer-${layer}`, words, small({ hide: withToggled(view.hidden, layer) }), {
          isPressed: !view.hidden.includes(layer),
        }),
      ),
    saveSvgButton("save-figure", name, correction.title, savedScene),
  );
}

// Return the zoom at which the scene fits the room, unless its text would then be too small.
function fittingZoom(scene, room) {
  return room < NARROWEST_FITTED ? 1 : Math.max(LEAST_FITTING_ZOOM, Math.min(1, room / scene.width));
}

function panelFigures(correction, name, view, fullRoom) {
  const isSideBySide = correction.panels[0].name === "before" && fullRoom >= NARROWEST_PAIR;
  const roomOf = (panel) => (isSideBySide && panel.name !== "proteins" ? fullRoom / 2 - 12 : fullRoom) - SCROLL_BAR;
  const scenes = correction.panels.map((panel) => {
    const scene = new Scene();
    drawPanel(scene, panel, 8, 18, { ...correction, room: roomOf(panel) / LEAST_FITTING_ZOOM });
    return scene;
  });
  const fit = Math.min(...correction.panels.map((panel, index) => fittingZoom(scenes[index], roomOf(panel))));
  const zoom = fit * view.zoom;
  const onPress = (key) => adjust({ fold: withToggled(view.toggled, key) }, { isSmall: true });
  const boxes = correction.panels.map((panel, index) => {
    const box = sceneBox(`tree-${panel.name}`, scenes[index], panel.title, { zoom, onPress, scrollsDown: true });
    const focus = panel.visibleNodes.find(({ node, isFound }) => (view.step ? node.move || node.mark : isFound));
    if (focus) Object.assign(box.dataset, { focusX: focus.x * zoom, focusY: focus.y * zoom });
    return box;
  });
  if (correction.panels[0].name === "before") scrollTogether(boxes[0], boxes[1]);
  return correction.panels.map((panel, index) => {
    const saveTree = () => save(`${name}.${panel.name}.nwk`, asNewick(panel.tree), "text/plain");
    const caption = el(
      "figcaption",
      {},
      el("h2", {}, panel.title),
      button(`newick-${panel.name}`, "Save Newick", saveTree),
    );
    return el("figure", { class: panel.name }, caption, boxes[index]);
  });
}

function drawings(correction, name, view) {
  const room = document.querySelector("main").clientWidth - 40;
  if (view.figure === "inside") {
    const scene = insideScene(correction, run, { gene: view.gene, room });
    const zoom = fittingZoom(scene, room - SCROLL_BAR) * view.zoom;
    const box = sceneBox("tree-inside", scene, FIGURES.inside, { zoom, scrollsDown: true });
    return el("div", { class: "panels" }, el("figure", {}, box));
  }
  const legend = new Scene();
  drawLegend(legend, correction, 14, room + 10);
  return [
    el("div", { class: "legend" }, sceneBox("legend", legend, "Legend")),
    el("div", { class: view.step ? "panels stepping" : "panels" }, panelFigures(correction, name, view, room)),
  ];
}

function eventTable(correction, options) {
  const rows = eventRows(correction.trees.after, run);
  const hasTransfers = rows.some((row) => row.recipient);
  const columns = [
    field("event", "Event", { isText: true }),
    hasTransfers && field("mark", "Mark", { isText: true }),
    field("branch", hasTransfers ? "Branch or donor" : "Branch", { isText: true }),
    hasTransfers && field("recipient", "Recipient", { isText: true }),
    field("clade", "Clade", {
      isText: true,
      help: "The genes below the event, those that a transfer sent, or those above which a copy was lost",
      link: (row) => address("family", { name: options.name, gene: row.leaf }),
    }),
    field("genes", "Genes"),
    run.isProbabilistic &&
      field("probability", "Probability", { digits: 2, help: "That this clade divides by this event" }),
    hasTransfers &&
      field("routeProbability", "Of the route", { digits: 2, help: "That it had this donor and recipient" }),
  ];
  const lossesLast = rows.sort((first, second) => (first.event === "loss") - (second.event === "loss"));
  return (
    rows.length > 0 && [
      el("h2", {}, "Events"),
      table("events", columns.filter(Boolean), lossesLast, options, `${options.name}.events`),
    ]
  );
}

function geneTable(correction, options) {
  const { proteins, after } = correction.trees;
  const leaves = [...(proteins ?? after).leaves.values()];
  const link = (leaf) => address("family", { name: options.name, gene: leaf.name });
  const isInPolyploid = (leaf) => Object.hasOwn(run.subgenomes, leaf.branch);
  const columns = [
    field("name", proteins ? "Protein" : "Gene", { isText: true, link }),
    leaves.some((leaf) => leaf.gene) && field("gene", proteins ? "Gene" : "Gene id", { isText: true }),
    leaves.some((leaf) => leaf.symbol) && field("symbol", "Symbol", { isText: true }),
    field("branch", "Species", { isText: true }),
    leaves.some((leaf) => leaf.group) && {
      key: "group",
      heading: proteins ? "Isoform group" : "Orthogroup",
      isText: true,
      value: (leaf) => leaf.group?.id,
    },
    !proteins &&
      leaves.some(isInPolyploid) && {
        key: "subgenome",
        heading: "Probability of the subgenome",
        digits: 2,
        value: (leaf) => (isInPolyploid(leaf) ? leaf.eventProbability : null),
      },
  ];
  return table("genes", columns.filter(Boolean), leaves, options, `${options.name}.genes`);
}

function showCommand(name) {
  const quoted = (word) => (/^[\w./:+@][\w./:+@-]*$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);
  const folder =
    location.protocol === "file:" ? decodeURIComponent(location.pathname).replace(/\/[^/]*$/, "") : "results";
  const command = el(
    "code",
    { id: "command" },
    `duorec show --results ${quoted(folder)} ${name.startsWith("-") ? "-- " : ""}${quoted(name)}`,
  );
  return el("p", { class: "note" }, "In a terminal: ", command, " ", copyButton("copy-command", command));
}

export async function family(options) {
  const row = (await familyRows()).find((candidate) => candidate.family === options.name);
  if (!row) throw new Error(`This run has no family called “${options.name}”.`);
  if (row.status !== "ok") {
    return el(
      "section",
      {},
      el("h1", {}, row.family),
      el("p", { class: "notice warning" }, `It was skipped: ${row.reason}`),
    );
  }
  const data = await familyOf(row);
  const view = {
    step: Math.min(data.moves.length, Math.max(0, Math.floor(options.step) || 0)),
    zoom: ZOOMS.find((zoom) => zoom === Number(options.zoom)) ?? 1,
    unfold: Boolean(options.unfold),
    figure: Object.hasOwn(FIGURES, options.figure) && !options.step ? options.figure : "pair",
    toScale: options.lengths ? options.lengths !== "0" : undefined,
    hidden: options.hide?.split(".") ?? [],
    toggled: options.fold?.split(".") ?? [],
    gene: options.gene ?? "",
  };
  const correction = correctionOf(data, run, view);
  // A tree between two moves must not be saved under the name of the starting tree or of the corrected one.
  const fileName = view.step ? `${row.family}.step_${view.step}` : row.family;
  const moves = correction.moves.map((move, index) => ({
    ...move,
    step: index + 1,
    words: correction.words[index + 1],
  }));
  const moveColumns = [
    {
      key: "step",
      heading: "Move",
      value: (move) => move.number,
      link: (move) => address("family", { name: row.family, step: move.step }),
    },
    field("words", "What moved", { isText: true }),
    field("overruled_support", "Support overruled"),
    run.isProbabilistic && field("probability", "Probability", { digits: 2 }),
  ].filter(Boolean);
  return el(
    "section",
    {},
    el("h1", {}, correction.title),
    el("p", { id: "summary" }, correction.words[0]),
    row.flags !== "" && el("p", { class: "notice warning" }, `Flagged: ${row.flags}.`),
    el(
      "div",
      { class: "toolbars" },
      treeTools(correction, view, fileName),
      moves.length > 0 && stepper(correction, moves, view.step),
    ),
    drawings(correction, fileName, view),
    el(
      "p",
      { class: "note hint" },
      "Press a node to fold or unfold it, and point at anything to read it in full. The arrow keys lead through a drawing.",
    ),
    showCommand(row.family),
    moves.length > 0 && [el("h2", {}, "Moves"), table("moves", moveColumns, moves, options, `${row.family}.moves`)],
    eventTable(correction, options),
    el("h2", {}, correction.trees.proteins ? "Proteins" : "Genes"),
    geneTable(correction, options),
  );
}
