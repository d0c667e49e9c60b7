// A table that the reader can sort, page through and save. Its state is kept in the address, under keys that start
// with its id.

import { grouped } from "../drawing/text.js";
import { adjust, whenShown } from "./address.js";
import { run } from "./data.js";
import { button, el, save } from "./dom.js";

const PAGE_ROWS = 50;
// By the id of each table, the function that gives the header and all rows that it had when it was last shown.
const latestValues = new Map();
const inNaturalOrder = new Intl.Collator("en", { numeric: true }).compare;

function sortedRows(rows, column, isDescending) {
  const order = column.isText ? inNaturalOrder : (first, second) => first - second;
  const keyed = rows.map((row) => [column.value(row) ?? null, row]);
  keyed.sort(
    ([first], [second]) =>
      (first === null) - (second === null) || (first === null ? 0 : order(first, second) * (isDescending ? -1 : 1)),
  );
  return keyed.map(([, row]) => row);
}

function asTsv(rows) {
  const field = (value) => (/["\t\n]/.test(value) ? `"${String(value).replaceAll('"', '""')}"` : (value ?? ""));
  return rows.map((row) => `${row.map(field).join("\t")}\n`).join("");
}

// Save a header and rows. A table of simulated data gets a column that says so.
export function saveTable(name, [header, ...rows]) {
  const marked = run.isSimulated
    ? [[...header, "Data"], ...rows.map((row) => [...row, "Simulated data"])]
    : [header, ...rows];
  save(`${name}.tsv`, asTsv(marked), "text/tab-separated-values");
}

function cell(column, row) {
  const value = column.value(row) ?? "";
  const text = column.isText || value === "" ? value : grouped(column.digits ? value.toFixed(column.digits) : value);
  const href = text !== "" && column.link?.(row);
  // A usual name stays on one line, and a very long one wraps.
  const style = column.isText && `min-width: ${Math.min(text.length, 22) + 4}ch`;
  return el("td", { class: column.isText && "text", style }, href ? el("a", { href }, text) : text);
}

// A column has a `key`, a `heading`, a function `value`, and perhaps `isText`, `digits`, `link` and `help`.
export function table(id, columns, unsortedRows, options, fileName = id) {
  const sort = options[`${id}-sort`] ?? "";
  const sortedBy = columns.find((column) => column.key === sort.replace(/^-/, ""));
  const rows = sortedBy ? sortedRows(unsortedRows, sortedBy, sort.startsWith("-")) : unsortedRows;
  const pages = Math.max(1, Math.ceil(rows.length / PAGE_ROWS));
  const page = Math.min(pages, Math.max(1, Math.floor(options[`${id}-page`]) || 1));
  const goToPage = (number) => adjust({ [`${id}-page`]: number });
  const first = (page - 1) * PAGE_ROWS;
  const shown = rows.slice(first, first + PAGE_ROWS);

  function heading(column) {
    const isDescending = column === sortedBy ? !sort.startsWith("-") : !column.isText;
    const resort = () => adjust({ [`${id}-sort`]: `${isDescending ? "-" : ""}${column.key}`, [`${id}-page`]: "" });
    const direction = column === sortedBy && (isDescending ? "ascending" : "descending");
    return el(
      "th",
      { class: column.isText && "text", "aria-sort": direction, title: column.help },
      button(`${id}-${column.key}`, column.heading, resort),
    );
  }

  const values = () => [
    columns.map((column) => column.heading),
    ...rows.map((row) => columns.map((column) => column.value(row))),
  ];
  latestValues.set(id, values);
  // A filter that was typed just before the press takes effect only with the press, so the rows may yet change.
  const saveRows = () => whenShown().then(() => saveTable(fileName, latestValues.get(id)()));
  const count = rows.length
    ? `${grouped(first + 1)} to ${grouped(first + shown.length)} of ${grouped(rows.length)}`
    : "Nothing matches";
  const pageInput = {
    id: `${id}-page`,
    type: "number",
    min: 1,
    max: pages,
    value: page,
    onchange: ({ target }) => goToPage(target.value),
  };
  return el(
    "div",
    { class: "table" },
    el(
      "div",
      { class: "tools" },
      el("span", { id: `${id}-count`, role: "status" }, count),
      pages > 1 && [
        button(`${id}-previous`, "Previous", () => goToPage(page - 1), { isOff: page === 1 }),
        el("label", {}, "Page", el("input", pageInput), `of ${grouped(pages)}`),
        button(`${id}-next`, "Next", () => goToPage(page + 1), { isOff: page === pages }),
      ],
      button(`${id}-save`, "Save table", saveRows),
    ),
    pages > 1 && el("p", { class: "note in-print" }, `These are only rows ${count}. The page can save them all.`),
    el(
      "div",
      { id: `${id}-box`, class: "wide", "data-scrolls": "" },
      el(
        "table",
        { id },
        el("thead", {}, el("tr", {}, columns.map(heading))),
        el(
          "tbody",
          {},
          shown.map((row) =>
            el(
              "tr",
              {},
              columns.map((column) => cell(column, row)),
            ),
          ),
        ),
      ),
    ),
  );
}

// Return a column that shows one field of each row.
export function field(key, heading, more = {}) {
  return { key, heading, value: (row) => row[key], ...more };
}
