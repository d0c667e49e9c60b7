// The view of the species tree, with the numbers of each branch and links to its families.

import { counted, grouped } from "../drawing/text.js";
import { address, adjust } from "./address.js";
import { run } from "./data.js";
import { button, choice, el, save } from "./dom.js";
import { markIfSimulated, saveSvgButton, sceneBox } from "./figure.js";
import { branchLabel, speciesScene } from "./species_drawing.js";
import { field, table } from "./table.js";

const MOST_ARROWS = 12;
const MEASURES = [
  {
    key: "rate",
    heading: "Duplications per ancestral gene",
    colour: "blue",
    help: "Only those with a species on both sides count. Lines are 95% intervals. A whole-genome duplication shows as a peak.",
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
    help: "An ancestor's genes are counted only if they have living descendants.",
  },
  { key: "transfers_after", heading: "Transfers sent", colour: "purple", isOptional: true },
  { key: "coalescences_after", heading: "Deep coalescences", colour: "orange", isOptional: true },
  { key: "creations_after", heading: "Isoforms created", colour: "green", isOptional: true },
  { key: "protein_losses_after", heading: "Isoforms lost", colour: "orange", isOptional: true },
].filter((measure) => !measure.isOptional || run.species.some((branch) => branch[measure.key]));

// The heading of each count that has an expected value, by the stem of its columns in species_events.tsv.
const EXPECTED_COUNTS = {
  genes: "Genes",
  origins: "Origins of families",
  duplications: "Duplications",
  losses: "Losses",
  transfers: "Transfers sent",
  transfers_in: "Transfers received",
  coalescences: "Deep coalescences",
};

function familiesOn(branch, event) {
  return address("families", { branch: branch.id, with: event, "families-sort": `-${event}-here` });
}

// Return what the posterior expects on the branch, or nothing if the run has no posterior.
function expectedList(branch) {
  const kinds = Object.keys(EXPECTED_COUNTS).filter((kind) => branch[`${kind}_high`] > 0);
  const line = (kind) => {
    const [mean, low, high] = ["expected", "low", "high"].map((figure) => branch[`${kind}_${figure}`].toFixed(1));
    return el("li", {}, `${EXPECTED_COUNTS[kind]}: ${mean} (${low} to ${high})`);
  };
  return (
    kinds.length > 0 && [
      el("p", { class: "note" }, "Expected under the posterior, with 95% intervals:"),
      el("ul", { id: "expected-counts" }, kinds.map(line)),
    ]
  );
}

function branchCard(branch) {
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
      line(
        `${branch.rate.toFixed(3)} duplications per ancestral gene (${branch.low.toFixed(3)} to ${branch.high.toFixed(3)})`,
      ),
    ),
    expectedList(branch),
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
    ...MEASURES.filter((measure) => measure.isOptional).map((measure) => field(measure.key, measure.heading)),
  ];
  return table("branches", columns, run.species, options);
}

export function species(options) {
  const measure = MEASURES.find(({ key }) => key === options.measure) ?? MEASURES[0];
  const chosen = run.species.find((branch) => branch.id === options.branch);
  const transfers = run.transfers.filter(({ donor, recipient }) => !chosen || [donor, recipient].includes(chosen.id));
  const arrows = options.arrows === "no" ? [] : transfers.slice(0, MOST_ARROWS);
  const room = document.querySelector("main").clientWidth - (innerWidth > 1000 ? 340 : 30);
  const scene = (width) => speciesScene(run.species, measure, arrows, chosen, width);
  const choose = (key) => {
    const branch = run.species.find(({ number }) => `branch-${number}` === key);
    adjust({ branch: branch === chosen ? "" : branch.id });
  };
  const drawing = sceneBox("species-tree", scene(room), measure.heading, { onPress: choose });
  const branchColumn = (key, heading) => ({
    key,
    heading,
    isText: true,
    value: (row) => branchLabel(run.species.find(({ id }) => id === row[key])),
  });
  const transferColumns = [
    branchColumn("donor", "From"),
    branchColumn("recipient", "To"),
    field("transfers", "Transfers"),
    field("expected", "Expected", { digits: 2, help: "Their mean number over all trees of the posterior" }),
  ];
  const hint = [
    measure.help,
    arrows.length > 0 &&
      `Arrows show the ${arrows.length} busiest routes of transfer${chosen ? " of this branch" : ""}.`,
    "Press a row for its numbers and families.",
  ];
  return el(
    "section",
    {},
    el("h1", {}, "Species tree"),
    el(
      "div",
      { class: "tools" },
      choice(
        "measure",
        "Bars",
        MEASURES.map(({ key, heading }) => [key, heading]),
        measure.key,
        (key) => adjust({ measure: key }),
      ),
      run.transfers.length > 0 &&
        button("arrows", "Transfer arrows", () => adjust({ arrows: options.arrows ? "" : "no" }), {
          isPressed: !options.arrows,
        }),
      saveSvgButton("save-species", "species_tree", measure.heading, () => markIfSimulated(scene(1100))),
      button("newick-species", "Save Newick", () => save("species_tree.nwk", `${run.speciesNewick}\n`, "text/plain")),
    ),
    el("p", { class: "note" }, hint.filter(Boolean).join(" ")),
    el("div", { class: "species" }, drawing, chosen && branchCard(chosen)),
    el("h2", {}, "Branches"),
    branchTable(options),
    transfers.length > 0 && [el("h2", {}, "Transfers"), table("transfers", transferColumns, transfers, options)],
  );
}
