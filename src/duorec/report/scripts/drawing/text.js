// Write numbers and names as text. The files of this folder also run outside a browser, for `duorec show`.

// Return the number with commas between its thousands.
export function grouped(number) {
  return String(number).replace(/^-?\d+/, (digits) => digits.replace(/\B(?=(\d{3})+$)/g, ","));
}

function pluralOf(noun) {
  if (noun.endsWith("s")) return `${noun}es`;
  return noun.endsWith("y") ? `${noun.slice(0, -1)}ies` : `${noun}s`;
}

export function counted(count, noun) {
  return `${grouped(count)} ${count === 1 ? noun : pluralOf(noun)}`;
}

export function printable(text) {
  return text.replace(/[\p{Cc}\p{Cs}\ufffe\uffff]/gu, "\ufffd");
}

// Shorten a long text by leaving out its middle, since the names of one data set often differ only at their end.
export function shortened(text, most) {
  const letters = [...text];
  const half = Math.floor(most / 2);
  return letters.length <= most
    ? text
    : `${letters.slice(0, most - half - 1).join("")}…${letters.slice(-half).join("")}`;
}

// Return a function that shortens each of these texts, but leaves whole those that would then read alike.
export function distinctShortener(texts, most) {
  const uses = new Map();
  for (const text of new Set(texts)) uses.set(shortened(text, most), (uses.get(shortened(text, most)) ?? 0) + 1);
  return (text) => (uses.get(shortened(text, most)) > 1 ? text : shortened(text, most));
}

// Return about how wide a letter is, as a share of the font's size. It errs on the wide side, since fonts differ.
function letterWidth(letter) {
  if (letter > "\u2e7f") return 1; // East Asian letters are square.
  if (/[−+=<>%…]/.test(letter)) return 0.9;
  if (/[A-Zmw]/.test(letter)) return 0.74;
  return /[ fijlrt.,:]/.test(letter) ? 0.34 : 0.62;
}

export function textWidth(text, size) {
  let width = 0;
  for (const letter of text) width += letterWidth(letter);
  return width * size;
}
