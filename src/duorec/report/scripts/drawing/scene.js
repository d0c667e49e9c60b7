// A scene is a figure made of lines, shapes and text, placed in pixels from the top left. It can be written as SVG.

import { printable, textWidth } from "./text.js";

export const MARGIN = 14;
export const FONT = 12;

// Each kind of event has a shape of its own, and not only a colour.
export const SHAPES = {
  speciation: ["grey", [-2.5, -1, -1, -2.5, 1, -2.5, 2.5, -1, 2.5, 1, 1, 2.5, -1, 2.5, -2.5, 1]],
  duplication: ["blue", [-4, -4, 4, -4, 4, 4, -4, 4]],
  creation: ["green", [0, -6, 6, 0, 0, 6, -6, 0]],
  transfer: ["purple", [-5, -5, 6, 0, -5, 5]],
  coalescence: ["orange", [0, -5, 5, 4, -5, 4]],
  loss: ["vermillion", [-4, -3, -3, -4, 0, -1, 3, -4, 4, -3, 1, 0, 4, 3, 3, 4, 0, 1, -3, 4, -4, 3, -1, 0]],
  folded: ["pale", [0, 0, 13, -6, 13, 6]],
  root: ["vermillion", [-5, -9, 5, -9, 0, 0]],
};

function escaped(text) {
  return printable(String(text)).replace(/[&<>"]/g, (letter) => `&#${letter.charCodeAt(0)};`);
}

function round(value) {
  return Math.round(value * 10) / 10;
}

// Return one path element for all items that look alike, since a browser is slow with many elements.
function paths(items, lookOf) {
  const outlines = new Map();
  for (const item of items) outlines.set(lookOf(item), `${outlines.get(lookOf(item)) ?? ""}M${item.points.map(round)}`);
  return [...outlines].map(([look, outline]) => `<path d="${outline}" ${look}/>`);
}

// Texts are filed by strips of this height, so that those near a place are found quickly.
const STRIP = 16;
// Two texts keep at least this many pixels between them.
const TEXT_GAP = 2;

// Return the edges of the rectangle that a text covers.
function extentOf(x, y, text, { size = FONT, bold = false, anchor = "start", isUpright = false }) {
  const length = textWidth(text, size) * (bold ? 1.1 : 1);
  if (isUpright) return { left: x - 0.8 * size, right: x + 0.2 * size, top: y - length, bottom: y };
  const left = x - length * { start: 0, middle: 0.5, end: 1 }[anchor];
  return { left, right: left + length, top: y - 0.8 * size, bottom: y + 0.2 * size };
}

function stripsOf({ top, bottom }) {
  const first = Math.floor(top / STRIP);
  return Array.from({ length: Math.floor(bottom / STRIP) - first + 1 }, (_, index) => first + index);
}

function overlap(one, other) {
  const isBeside = one.right + TEXT_GAP <= other.left || other.right + TEXT_GAP <= one.left;
  return !isBeside && one.top < other.bottom && other.top < one.bottom;
}

export class Scene {
  width = 0;
  height = 0;
  bands = [];
  lines = [];
  shapes = [];
  texts = [];
  targets = [];
  omitsNumbers = false;
  #extentsByStrip = new Map();

  // Enlarge the scene so that it holds this point.
  include(x, y) {
    this.width = Math.max(this.width, x + MARGIN);
    this.height = Math.max(this.height, y + MARGIN);
  }

  line(points, colour = "ink", width = 1) {
    this.lines.push({ points, colour, width });
  }

  shape(kind, x, y, colour = SHAPES[kind][0]) {
    this.shapes.push({ colour, points: SHAPES[kind][1].map((offset, index) => offset + (index % 2 ? y : x)) });
  }

  box(x, y, width, height, colour, layer = this.shapes) {
    layer.push({ colour, points: [x, y, x + width, y, x + width, y + height, x, y + height] });
    this.include(x + width, y + height);
  }

  // Write text with its baseline at `y`, and return the x at which the text ends. Upright text runs upwards.
  write(x, y, text, { colour = "ink", size = FONT, bold = false, anchor = "start", isUpright = false } = {}) {
    this.texts.push({ x, y, text: printable(text), colour, size, bold, anchor, isUpright });
    const extent = extentOf(x, y, text, { size, bold, anchor, isUpright });
    for (const strip of stripsOf(extent)) {
      if (!this.#extentsByStrip.has(strip)) this.#extentsByStrip.set(strip, []);
      this.#extentsByStrip.get(strip).push(extent);
    }
    this.include(extent.right, y);
    return extent.right;
  }

  // Write the text at the first of these places where it covers no other text. Return whether there was one.
  writeIfFree(places, text, look) {
    for (const [x, y, anchor = look.anchor] of places) {
      const extent = extentOf(x, y, text, { ...look, anchor });
      const near = stripsOf(extent).flatMap((strip) => this.#extentsByStrip.get(strip) ?? []);
      if (extent.left >= 0 && !near.some((other) => overlap(extent, other))) {
        this.write(x, y, text, { ...look, anchor });
        return true;
      }
    }
    return false;
  }

  // Write sentences from the left margin, in lines of at most this width. Return the baseline of the last line.
  paragraph(y, text, width, look = { colour: "grey" }) {
    const lines = [""];
    for (const word of text.split(" ")) {
      if (lines.at(-1) && textWidth(lines.at(-1) + word, FONT) > width) lines.push("");
      lines[lines.length - 1] += `${word} `;
    }
    for (const [number, line] of lines.entries()) this.write(MARGIN, y + 16 * number, line.trimEnd(), look);
    return y + 16 * (lines.length - 1);
  }

  // Draw a legend from the left margin, and return the baseline of its last line.
  // An entry has its words, and perhaps a function that draws its symbol at a point.
  legend(top, entries, width) {
    let [x, y] = [MARGIN, top];
    for (const [words, draw] of entries) {
      if (x > MARGIN && x + 20 + textWidth(words, FONT) > width - MARGIN) [x, y] = [MARGIN, y + 18];
      draw?.(x, y - 4);
      x = this.write(x + (draw ? 19 : 0), y, words, { colour: "grey" }) + 10;
    }
    return y;
  }

  // Add an area that has a tooltip. An area with a key can also be pressed.
  target(x, y, width, height, title, key = "") {
    this.targets.push({ x, y, width, height, title, key });
  }

  // Return the scene as SVG. On the page each colour is also named by a class, which the dark theme overrides.
  // Text and targets are written only between the two heights of `band`.
  svg(title, colours, isOnPage = false, band = [0, Infinity]) {
    const inBand = ({ y }) => y >= band[0] - FONT && y <= band[1];
    const paint = (attribute, colour) =>
      `${attribute}="${colours[colour]}"${isOnPage ? ` class="${attribute}-${colour}"` : ""}`;
    const polygon = ({ points, colour }) => `<polygon points="${points.map(round)}" ${paint("fill", colour)}/>`;
    const isPlain = (shape) => shape.colour === "grey";
    const [width, height] = [this.width, this.height].map(Math.ceil);
    const targets = (isOnPage ? this.targets.filter(inBand) : []).map(({ x, y, width, height, title, key }) => {
      const pressable = key ? ` id="${key}" data-key="${key}" role="button"` : ' role="img"';
      const place = `x="${round(x)}" y="${round(y)}" width="${round(width)}" height="${height}"`;
      return `<rect class="target" ${place}${pressable} tabindex="-1" aria-label="${title.split("\n").map(escaped).join("&#10;")}"/>`;
    });
    return [
      `<svg xmlns="http://www.w3.org/2000/svg" role="group" aria-label="${escaped(title)}" width="${width}" height="${height}"` +
        ` viewBox="0 0 ${width} ${height}" font-family="Helvetica, Arial, sans-serif">`,
      isOnPage ? "" : `<title>${escaped(title)}</title><rect width="100%" height="100%" fill="white"/>`,
      ...this.bands.map(polygon),
      ...paths(this.lines, (line) => `fill="none" ${paint("stroke", line.colour)} stroke-width="${line.width}"`),
      ...paths(this.shapes.filter(isPlain), (shape) => paint("fill", shape.colour)),
      ...this.shapes.filter((shape) => !isPlain(shape)).map(polygon),
      ...this.texts.filter(inBand).map(({ x, y, text, colour, size, bold, anchor, isUpright }) => {
        const turn = isUpright ? ` transform="rotate(-90 ${round(x)} ${round(y)})"` : "";
        const look = `${turn}${bold ? ' font-weight="bold"' : ""}${anchor === "start" ? "" : ` text-anchor="${anchor}"`}`;
        return `<text x="${round(x)}" y="${round(y)}" ${paint("fill", colour)} font-size="${size}"${look}>${escaped(text).replaceAll("  ", "\u2002")}</text>`;
      }),
      ...targets,
      "</svg>\n",
    ].join("\n");
  }
}
