// The first view. Its text is in the page already, and this module adds the charts and the buttons.

import { Scene } from "../drawing/scene.js";
import { COUNTS } from "../drawing/species_tree.js";
import { grouped } from "../drawing/text.js";
import { run } from "./data.js";
import { button, el } from "./dom.js";
import { markIfSimulated, saveSvgButton, sceneBox } from "./figure.js";
import { saveTable } from "./table.js";

// Bars lie on their side and carry their numbers, so a chart needs no axis and fits a phone.
function barChart({ title, series }) {
  const scene = new Scene();
  const highest = Math.max(1e-9, ...series.flatMap(({ values }) => values.map((value) => Math.abs(value ?? 0))));
  const thickness = series.length > 1 ? 11 : 15;
  let x = 14;
  let y = 20;
  scene.write(x, y, title, { size: 13, bold: true });
  x = scene.write(x, y + 20, "Leaves (families)", { colour: "grey" }) + 10;
  for (const { name, colour } of series.length > 1 ? series : []) {
    scene.box(x, y + 11, 10, 10, colour);
    x = scene.write(x + 14, y + 20, name, { colour: "grey" }) + 8;
  }
  y += 32;
  for (const [index, size] of run.bySize.classes.entries()) {
    scene.write(14, y + (series.length * (thickness + 1)) / 2 + 3, `${size} (${grouped(run.bySize.families[index])})`);
    for (const { values, colour } of series) {
      const width = (150 * Math.abs(values[index] ?? 0)) / highest;
      scene.box(130, y, width, thickness, colour);
      scene.write(134 + width, y + thickness / 2 + 4, values[index] === null ? "–" : grouped(values[index]), {
        size: 11,
      });
      y += thickness + 1;
    }
    y += 6;
  }
  return scene;
}

// Draw the total of each kind of event in the starting trees and in the corrected ones, all on one scale.
function mainChart() {
  const scene = new Scene();
  const highest = Math.max(1, ...run.mainResult.flatMap(({ before, after }) => [before ?? 0, after]));
  const barsWidth = Math.min(280, document.querySelector("main").clientWidth - 280);
  let y = 8;
  for (const { kind, before, after } of run.mainResult) {
    const { heading, colour } = COUNTS.find(({ stem }) => stem === kind);
    scene.write(0, y + 21, kind === "transfers" ? "Transfers" : heading);
    for (const [count, words, barColour] of [
      [before, "before", "pale"],
      [after, "after", colour],
    ]) {
      const width = (barsWidth * count) / highest;
      if (count !== null) {
        scene.box(125, y, width, 16, barColour);
        scene.write(130 + width, y + 12, `${grouped(count)} ${words}`);
      }
      y += 17;
    }
    y += 10;
  }
  return scene;
}

export function overview() {
  const view = document.getElementById("overview").content.cloneNode(true);
  const title = "Events in the gene trees";
  view.getElementById("main-result").append(
    el("h2", {}, title),
    sceneBox("chart-main", mainChart(), title),
    saveSvgButton("save-main", "events", title, () => markIfSimulated(mainChart())),
  );
  view.getElementById("charts").append(
    ...run.bySize.charts.map((chart) =>
      el(
        "figure",
        {},
        sceneBox(`chart-${chart.name}`, barChart(chart), chart.title),
        saveSvgButton(`save-${chart.name}`, chart.name, chart.title, () => markIfSimulated(barChart(chart))),
      ),
    ),
  );
  for (const table of view.querySelectorAll("table[data-name]")) {
    const cells = () => [...table.rows].map((row) => [...row.cells].map((cell) => cell.textContent.trim()));
    const name = table.dataset.name;
    table.parentNode.after(button(`save-${name}`, "Save table", () => saveTable(name, cells())));
  }
  return view;
}
