// Numbers and names as text. The files of this folder also run outside a browser, for `duorec show`.

export function grouped(number) {
  return String(number).replace(/^-?\d+/, (digits) => digits.replace(/\B(?=(\d{3})+$)/g, ","));
}

export function counted(count, noun) {
  const plural = noun.endsWith("s") ? `${noun}es` : noun.endsWith("y") ? `${noun.slice(0, -1)}ies` : `${noun}s`;
  return `${grouped(count)} ${count === 1 ? noun : plural}`;
}

export function printable(text) {
  return text.replace(/[\p{Cc}\p{Cs}\ufffe\uffff]/gu, "\ufffd");
}

// Names of one set often differ only at their end, so the middle goes.
export function shortened(text, most) {
  const letters = [...text];
  const half = Math.floor(most / 2);
  return letters.length <= most
    ? text
    : `${letters.slice(0, most - half - 1).join("")}…${letters.slice(-half).join("")}`;
}

// On the safe side for ids in capitals. East Asian letters are square.
export function textWidth(text, size) {
  let width = 0;
  for (const letter of text)
    width += letter > "\u2e7f" ? 1 : /[A-Zmw]/.test(letter) ? 0.74 : /[ fijlrt.,:]/.test(letter) ? 0.32 : 0.57;
  return width * size;
}
