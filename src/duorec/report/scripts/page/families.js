// The view of all families, as a table that can be searched, filtered and sorted.

import { shortened } from "../drawing/text.js";
import { address, adjust } from "./address.js";
import { familyRows, memberNames, onBranch, run, skippedMemberNames } from "./data.js";
import { choice, el } from "./dom.js";
import { field, table } from "./table.js";

const FILTERS = {
  changed: ["Changed", (row) => row.modified],
  unchanged: ["Unchanged", (row) => row.modified === false],
  skipped: ["Skipped", (row) => row.status === "skipped"],
  flagged: ["Flagged", (row) => row.flags !== ""],
  doubtful: ["Low in confidence", (row) => row.confidence !== null && row.confidence < run.lowConfidence],
};
const ON_BRANCH = {
  genes: "a gene",
  none: "no gene",
  duplications: "a duplication",
  losses: "a loss",
  transfers: "a transfer sent",
  received: "a transfer received",
};

const HEADINGS_HERE = {
  genes: "Genes here",
  duplications: "Duplications here",
  losses: "Losses here",
  transfers: "Sent from here",
  received: "Received here",
};

// Return the families that have the text in their name, in their reason for being skipped, or in the name of a member.
// That name is given as `match`, and its leaf as `leaf`. Exact matches come first. An id may have a version that the
// run's ids lack.
export async function search(text) {
  const matches = await searchAsWritten(text);
  const withoutVersion = text.replace(/(?<=.)\.\d+$/, "");
  return matches.length || withoutVersion === text ? matches : searchAsWritten(withoutVersion);
}

async function searchAsWritten(text) {
  const [rows, members, ofSkipped] = await Promise.all([familyRows(), memberNames(), skippedMemberNames()]);
  const literal = text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
  const anywhere = new RegExp(literal, "i");
  const whole = new RegExp(`^${literal}(?=\\t|$)`, "im");
  const matches = [];
  for (const row of rows) {
    const names = members[row.number] ?? ofSkipped.get(row.family) ?? "";
    const hit = anywhere.test(names) ? (whole.exec(names) ?? anywhere.exec(names)) : null;
    if (!hit && !anywhere.test(row.family) && !anywhere.test(row.reason)) continue;
    const line = hit && names.slice(names.lastIndexOf("\n", hit.index) + 1).split("\n", 1)[0];
    const [match, leaf = match] = line?.split("\t") ?? [null];
    matches.push({ ...row, match, leaf, isExact: whole.test(row.family) || whole.test(match ?? "") });
  }
  return matches.sort((first, second) => second.isExact - first.isExact);
}

async function chosenRows(options, branch) {
  let rows = options.q ? await search(options.q) : await familyRows();
  if (FILTERS[options.only]) rows = rows.filter(FILTERS[options.only][1]);
  if (options.kind) rows = rows.filter((row) => row.kind === Number(options.kind));
  if (options.least) rows = rows.filter((row) => row.leaves >= Number(options.least));
  if (options.most) rows = rows.filter((row) => row.leaves !== null && row.leaves <= Number(options.most));
  if (!branch) return rows;
  const counts = await onBranch(branch.number);
  const has = (branchCounts) =>
    options.with === "none" ? !branchCounts?.genes : branchCounts?.[options.with ?? "genes"];
  return rows
    .filter((row) => row.number !== null && has(counts.get(row.number)))
    .map((row) => ({ ...row, branchCounts: counts.get(row.number) }));
}

function familyColumns(options, branch, hasNames) {
  const link = (row) => address("family", { name: row.family, gene: row.leaf });
  const branchColumn = (key) => ({
    key: `${key}-here`,
    heading: HEADINGS_HERE[key],
    value: (row) => row.branchCounts?.[key] ?? 0,
  });
  const outcome = (row) =>
    row.status === "ok"
      ? [row.modified ? "changed" : "unchanged", row.flags].filter(Boolean).join("; ")
      : `skipped: ${row.reason}`;
  const name = field("family", "Family", { isText: true, link });
  const outcomes = { key: "outcome", heading: "Outcome", isText: true, value: outcome };
  if (options.only === "skipped") return [name, outcomes];
  return [
    name,
    hasNames && field("name", "Name", { isText: true, help: "The symbols of its reference genes" }),
    options.q && field("match", "Gene found", { isText: true, link }),
    outcomes,
    branch && branchColumn("genes"),
    branch && !["genes", "none", undefined].includes(options.with) && branchColumn(options.with),
    field("leaves", "Leaves"),
    field("duplications", "Dup. before"),
    field("duplications_after", "Dup. after"),
    field("losses", "Losses before"),
    field("losses_after", "Losses after"),
    run.lowersDoubleCost && field("reduction", "Cost saved", { help: "The fall in double cost" }),
    run.hasProteins && field("creations_after", "Creations"),
    run.isProbabilistic && field("transfers_after", "Transfers"),
    run.isProbabilistic &&
      field("confidence", "Confidence", { digits: 2, help: "The mean probability of its branches" }),
    field("moves", "Moves"),
  ].filter(Boolean);
}

export async function families(options) {
  const branch = run.species.find(({ id }) => id === options.branch);
  const change = (key) => (value) => adjust({ [key]: value, kind: "", "families-page": "" });
  const filters = Object.entries(FILTERS).filter(([key]) => key !== "doubtful" || run.isProbabilistic);
  const branches = run.species.map(({ id, name }) => [id, id === name ? name : `${id} ${shortened(name, 40)}`]);
  const events = Object.entries(ON_BRANCH).filter(
    ([key]) => !["transfers", "received"].includes(key) || run.isProbabilistic,
  );
  const hasNames = (await familyRows()).some((row) => row.name);
  const size = (key, label) =>
    el(
      "label",
      {},
      label,
      el("input", {
        id: key,
        type: "number",
        min: 1,
        value: options[key],
        onchange: ({ target }) => change(key)(target.value),
      }),
    );
  return el(
    "section",
    {},
    el("h1", {}, options.q ? `Families that match “${options.q}”` : "Families"),
    el(
      "div",
      { class: "tools" },
      choice(
        "only",
        "Show",
        [["", "All"], ...filters.map(([key, [words]]) => [key, words])],
        options.only ?? "",
        change("only"),
      ),
      choice("branch", "In", [["", "any species or branch"], ...branches], options.branch ?? "", change("branch")),
      branch && choice("with", "with", events, options.with ?? "genes", change("with")),
      size("least", "Leaves from"),
      size("most", "to"),
      Object.keys(options).length > 0 && el("a", { href: address("families") }, "Clear all"),
    ),
    table("families", familyColumns(options, branch, hasNames), await chosenRows(options, branch), options),
  );
}
