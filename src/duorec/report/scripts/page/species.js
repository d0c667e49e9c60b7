// The view of the species tree, with the numbers of each branch and links to its families.

import { Scene } from "../drawing/scene.js";
import { branchLabel, COUNTS, countMeasures, speciesScene } from "../drawing/species_tree.js";
import { counted, grouped } from "../drawing/text.js";
import { drawTransferMatrix } from "../drawing/transfer_matrix.js";
import { address, adjust, withToggled } from "./address.js";
import { run } from "./data.js";
import { button, choice, el, save } from "./dom.js";
import { saveSvgButton, sceneBox } from "./figure.js";
import { field, table } from "./table.js";

const MOST_ARROWS = 12;
const LONGEST_NAME_IN_MATRIX = 28;
// These counts are offered, and are columns of the table, only if the run has any.
const OPTIONAL_MEASURES = [
  { key: "transfers_after", heading: "Transfers sent", colour: "purple" },
  { key: "transfers_in_after", heading: "Transfers received", colour: "purple" },
  { key: "coalescences_after", heading: "Deep coalescences", colour: "orange" },
  { key: "creations_after", heading: "Isoforms created", colour: "green" },
  { key: "protein_losses_after", heading: "Isoforms lost", colour: "orange" },
].filter((measure) => run.species.some((branch) => branch[measure.key]));
const MEASURES = [
  { key: "all", heading: "Genes and all events" },
  {
    key: "rate",
    heading: "Duplications per ancestral gene",
    colour: "blue",
    interval: ["low", "high"],
    digits: 3,
    help: "Only those with a species on both sides count. A whole-genome duplication shows as a peak.",
  },
  {
    key: "duplications_after",
    before: "duplications_before",
    heading: "Duplications, before and after",
    colour: "blue",
  },
  { key: "losses_after", before: "losses_before", heading: "Losses, before and after", colour: "orange" },
  {
    key: "genes",
    heading: "Genes, living or ancestral",
    colour: "green",
    hasRootOnScale: true,
    help: "An ancestor's genes are counted only if they have living descendants.",
  },
  ...OPTIONAL_MEASURES,
];

function familiesOn(branch, event) {
  return address("families", { branch: branch.id, with: event, "families-sort": `-${event}-here` });
}

// Return what the posterior expects on the branch, or nothing if the run has no posterior.
function expectedList(branch) {
  const kinds = COUNTS.filter(({ stem }) => branch[`${stem}_high`] > 0);
  const line = ({ stem, heading }) => {
    const [mean, low, high] = ["expected", "low", "high"].map((figure) => branch[`${stem}_${figure}`].toFixed(1));
    return el("li", {}, `${heading}: ${mean} (${low} to ${high})`);
  };
  return (
    kinds.length > 0 && [
      el("p", { class: "note" }, "Expected under the posterior, with 95% intervals:"),
      el("ul", { id: "expected-counts" }, kinds.map(line)),
    ]
  );
}

function branchCard(branch, folded) {
  const isInner = run.species.some(({ parent }) => parent === branch.id);
  const fold = () => adjust({ fold: withToggled(folded, String(branch.number)) }, { isSmall: true });
  const line = (words, event) =>
    el("li", {}, event ? el("a", { id: `with-${event}`, href: familiesOn(branch, event) }, words) : words);
  return el(
    "aside",
    { id: "branch-card" },
    el("h2", {}, branchLabel(branch)),
    el(
      "ul",
      {},
      line(counted(branch.genes, "gene"), "genes"),
      line(
        `${counted(branch.duplications_after, "duplication")}, ${grouped(branch.consistent)} with a species on both sides`,
        "duplications",
      ),
      line(counted(branch.losses_after, "loss"), "losses"),
      branch.transfers_after > 0 && line(`${counted(branch.transfers_after, "transfer")} sent`, "transfers"),
      branch.transfers_in_after > 0 && line(`${counted(branch.transfers_in_after, "transfer")} received`, "received"),
      line(
        `${branch.rate.toFixed(3)} duplications per ancestral gene (${branch.low.toFixed(3)} to ${branch.high.toFixed(3)})`,
      ),
    ),
    expectedList(branch),
    isInner && button("fold-clade", "Fold this clade", fold, { isPressed: folded.includes(String(branch.number)) }),
  );
}

function branchTable(options) {
  const columns = [
    field("name", "Branch", { isText: true, link: (branch) => address("species", { branch: branch.id }) }),
    { key: "id", heading: "Id", isText: true, value: (branch) => (branch.id === branch.name ? "" : branch.id) },
    field("genes", "Genes", { link: (branch) => familiesOn(branch, "genes") }),
    field("duplications_before", "Dup. before"),
    field("duplications_after", "Dup. after", { link: (branch) => familiesOn(branch, "duplications") }),
    field("consistent", "Consistent", { help: "Duplications with a species on both sides" }),
    field("rate", "Per gene", { digits: 3 }),
    field("losses_before", "Losses before"),
    field("losses_after", "Losses after", { link: (branch) => familiesOn(branch, "losses") }),
    ...OPTIONAL_MEASURES.map((measure) => field(measure.key, measure.heading)),
  ];
  return table("branches", columns, run.species, options);
}

function transferSection(transfers, options) {
  const branchColumn = (key, heading) => ({
    key,
    heading,
    isText: true,
    value: (row) => branchLabel(run.species.find(({ id }) => id === row[key])),
  });
  const columns = [
    branchColumn("donor", "From"),
    branchColumn("recipient", "To"),
    field("transfers", "Transfers"),
    field("expected", "Expected", { digits: 2, help: "Their mean number over all trees of the posterior" }),
  ];
  const title = "Transfers by donor and recipient";
  return [
    el("h2", {}, "Transfers"),
    saveSvgButton("save-matrix", "transfer_matrix", title, () => drawTransferMatrix(new Scene(), run)),
    sceneBox("transfer-matrix", drawTransferMatrix(new Scene(), run, LONGEST_NAME_IN_MATRIX), title),
    table("transfers", columns, transfers, options),
  ];
}

// Return the ids of the folded branches, except those that would hide one of the wanted branches.
function foldedIds(numbers, wanted) {
  const parentOf = new Map(run.species.map(({ id, parent }) => [id, parent]));
  const open = new Set();
  for (const branch of wanted) for (let id = branch.parent; id; id = parentOf.get(id)) open.add(id);
  return run.species.filter(({ id, number }) => numbers.includes(String(number)) && !open.has(id)).map(({ id }) => id);
}

function speciesTools(measure, view, options, savedScene) {
  const toggle = (id, words, key, isPressed) =>
    button(id, words, () => adjust({ [key]: Number(!isPressed) }), { isPressed });
  const find = {
    id: "find",
    type: "search",
    value: options.find,
    onchange: ({ target }) => adjust({ find: target.value.trim(), branch: "" }),
  };
  const measures = MEASURES.map(({ key, heading }) => [key, heading]);
  return el(
    "div",
    { class: "tools" },
    choice("measure", "Bars", measures, measure.key, (key) => adjust({ measure: key })),
    el("label", {}, "Find", el("input", find)),
    options.find && el("span", { role: "status" }, `${view.found.length} found`),
    run.species.at(-1).length !== null && toggle("species-lengths", "Branch lengths", "lengths", view.toScale),
    run.transfers.length > 0 && toggle("arrows", "Transfer arrows", "arrows", view.hasArrows),
    saveSvgButton("save-species", "species_tree", measure.heading, savedScene),
    button("newick-species", "Save Newick", () => save("species_tree.nwk", `${run.speciesNewick}\n`, "text/plain")),
  );
}

export function species(options) {
  const measure = MEASURES.find(({ key }) => key === options.measure) ?? MEASURES[0];
  const measures = measure.key === "all" ? countMeasures(run.species) : [measure];
  const chosen = run.species.find((branch) => branch.id === options.branch);
  const sought = options.find?.toLowerCase().replaceAll(" ", "_");
  const found = run.species.filter(
    (branch) => sought && branchLabel(branch).toLowerCase().replaceAll(" ", "_").includes(sought),
  );
  const transfers = run.transfers.filter(({ donor, recipient }) => !chosen || [donor, recipient].includes(chosen.id));
  const hasArrows = !["0", "no"].includes(options.arrows);
  const folded = options.fold?.split(".") ?? [];
  const view = {
    chosen,
    found,
    folded: foldedIds(folded, chosen ? [chosen, ...found] : found),
    hasArrows,
    arrows: hasArrows ? transfers.slice(0, MOST_ARROWS) : [],
    toScale: options.lengths !== "0",
  };
  const room = document.querySelector("main").clientWidth - (chosen && innerWidth > 1000 ? 340 : 50);
  const choose = (key) => {
    const branch = run.species.find(({ number }) => `branch-${number}` === key);
    adjust({ branch: branch === chosen ? "" : branch.id });
  };
  const drawing = sceneBox("species-tree", speciesScene(run, measures, { ...view, room }), measure.heading, {
    onPress: choose,
  });
  // A search for a species also fits the ancestors that are named after it, but the species itself is what is meant.
  const wanted = chosen ?? found.find(({ id, name }) => id === name) ?? found[0];
  drawing.querySelector(`#branch-${wanted?.number}`)?.setAttribute("data-wanted", "");
  const hint = [
    measure.help,
    view.arrows.length > 0 &&
      `Arrows show the ${view.arrows.length} busiest routes of transfer${chosen ? " of this branch" : ""}.`,
    "Press a row for its numbers and families, or to fold it.",
  ];
  return el(
    "section",
    {},
    el("h1", {}, "Species tree"),
    speciesTools(measure, view, options, () => speciesScene(run, measures, { ...view, chosen: null, found: [] })),
    el("p", { class: "note" }, hint.filter(Boolean).join(" ")),
    el("div", { class: "species" }, drawing, chosen && branchCard(chosen, folded)),
    el("h2", {}, "Branches"),
    branchTable(options),
    run.transfers.length > 0 && transferSection(transfers, options),
  );
}
