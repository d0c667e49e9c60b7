"use strict";
// Only one page of rows is in the document at a time, so a whole release opens at once.
const PAGE = 20;
const rows = JSON.parse(document.getElementById("rows").textContent);
const headings = [...document.querySelectorAll("#family-table th")];
const [search, previous, next, shown] = ["search", "previous", "next", "shown"].map((id) => document.getElementById(id));
let matches = rows;
let first = 0;

function addRow(body, row) {
  const line = body.insertRow();
  const skipped = row[1] === "skipped";
  for (const value of row.slice(0, skipped ? 2 : headings.length)) line.insertCell().textContent = value;
  if (skipped) {
    Object.assign(line.insertCell(), { textContent: row.at(-1), colSpan: headings.length - 2, className: "reason" });
  }
}

function show(start) {
  first = start;
  const body = document.querySelector("#family-table tbody");
  const last = Math.min(first + PAGE, matches.length);
  body.replaceChildren();
  matches.slice(first, last).forEach((row) => addRow(body, row));
  shown.textContent = last ? `${first + 1} to ${last} of ${matches.length.toLocaleString("en")}` : "No family matches";
  previous.disabled = first === 0;
  next.disabled = last === matches.length;
}

function filter() {
  const text = search.value.trim().toLowerCase();
  matches = rows.filter((row) => row[0].toLowerCase().includes(text));
  show(0);
}

function sortBy(heading, column) {
  // Text starts ascending and numbers descending. Skipped families have no numbers, and go last either way.
  const now = heading.getAttribute("aria-sort");
  const ascending = now ? now === "descending" : column < 2;
  headings.forEach((other) => other.removeAttribute("aria-sort"));
  heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");
  rows.sort((one, other) => {
    const [a, b] = [one[column], other[column]];
    if (a === null || b === null) return (a === null) - (b === null);
    return ((a > b) - (a < b)) * (ascending ? 1 : -1);
  });
  filter();
}

headings.forEach((heading, column) => heading.addEventListener("click", () => sortBy(heading, column)));
search.addEventListener("input", filter);
previous.addEventListener("click", () => show(first - PAGE));
next.addEventListener("click", () => show(first + PAGE));
filter();
