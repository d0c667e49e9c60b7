// Draw a family's correction as text, for a terminal.

import { printable } from "./text.js";

const MARKS = { speciation: "+", duplication: "D", transfer: "T", coalescence: "X", creation: "C" };
// The width, in characters, of the bar that shows the aligned columns of an isoform.
const BAR_WIDTH = 48;

function blockBar(blocks, columns) {
  const cell = (index) => ((index + 0.5) * columns) / BAR_WIDTH;
  return Array.from({ length: BAR_WIDTH }, (_, index) =>
    blocks.some(([start, end]) => start - 1 <= cell(index) && cell(index) < end) ? "#" : ".",
  ).join("");
}

function panelLines({ title, visibleNodes }) {
  const rows = [];
  for (const pending = [[visibleNodes[0], "", ""]]; pending.length; ) {
    const [{ node, label, children }, lead, indent] = pending.pop();
    const notes = [
      children.length > 0 && MARKS[node.event],
      children.length > 0 &&
        node.event !== "speciation" &&
        node.eventProbability !== null &&
        `(${node.eventProbability.toFixed(2)})`,
      printable(label),
      node.probability !== null && node.children.length > 0 && node.parent && `P=${node.probability.toFixed(2)}`,
      node.losses > 0 && `[-${node.losses}]`,
      node.move > 0 && `<${node.move}>`,
      node.mark && `<${node.mark}>`,
      node.recipient !== null && `(transferred from ${printable(node.parent.branch)} to ${printable(node.recipient)})`,
      node.isProtein && !children.length && node.group && `{${printable(node.group.id)}}`,
    ];
    rows.push([lead + notes.filter(Boolean).join(" "), node.blocks]);
    if (children.length)
      pending.push([children[1], `${indent}\`-`, `${indent}  `], [children[0], `${indent}|-`, `${indent}| `]);
  }
  const withBlocks = rows.filter(([, blocks]) => blocks.length);
  const width = withBlocks.reduce((most, [text]) => Math.max(most, text.length), 0);
  const columns = withBlocks.reduce((most, [, blocks]) => Math.max(most, blocks.at(-1)[1]), 0);
  return [
    title,
    ...rows.map(([text, blocks]) => (blocks.length ? `${text.padEnd(width)}  ${blockBar(blocks, columns)}` : text)),
    "",
  ];
}

export function asText(correction) {
  const events = new Set(
    correction.panels.flatMap((panel) =>
      panel.visibleNodes.filter((visible) => visible.children.length).map((visible) => visible.node.event),
    ),
  );
  const legend = Object.entries(MARKS).map(([event, mark]) => (events.has(event) ? `${mark} ${event}   ` : ""));
  if (correction.trees.after.root.eventProbability !== null)
    legend.push("(p) probability of the event   P= of the branch   ");
  if (correction.trees.proteins) legend.push("{} isoform group   ");
  return [
    printable(correction.title),
    "",
    ...correction.panels.flatMap(panelLines),
    `${legend.join("")}[-n] losses on the branch   <n> moved subtree`,
    "",
  ].join("\n");
}
