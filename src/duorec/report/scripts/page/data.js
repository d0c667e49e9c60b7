// Load the run's data. All but a summary is compressed in parts, which lie in the page or in files beside it.
// `report/parts.py` writes them.

export const run = JSON.parse(document.getElementById("run").textContent);
const parts = new Map();

function packedPart(name) {
  const inPage = document.getElementById(`part-${name}`);
  if (inPage) return inPage.textContent;
  // A page that was opened from a file may load scripts, but may not fetch.
  return new Promise((resolve, reject) => {
    const script = document.createElement("script");
    script.src = `${run.dataFolder}/${name}.js`;
    script.onload = () => resolve(script.dataset.part);
    script.onerror = () =>
      reject(new Error(`The file ${run.dataFolder}/${name}.js is missing. Keep that folder beside this page.`));
    document.head.append(script);
  });
}

function bytesOf(base64) {
  if (Uint8Array.fromBase64) return Uint8Array.fromBase64(base64);
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return bytes;
}

async function unpackedPart(name) {
  return new Response(
    new Response(bytesOf(await packedPart(name))).body.pipeThrough(new DecompressionStream("deflate")),
  ).text();
}

function part(name, read = JSON.parse) {
  if (!parts.has(name)) parts.set(name, unpackedPart(name).then(read));
  return parts.get(name);
}

function namePart(number) {
  return part(`names-${number}`, (text) => text.split("\n\n"));
}

// Return the rows of families.tsv. A row's `number` is its place among the usable families.
export function familyRows() {
  return part("families", (text) => {
    const { columns, rows } = JSON.parse(text);
    // A browser copies an object far faster than it adds so many fields one by one.
    const blankRow = Object.fromEntries([...columns, "number"].map((column) => [column, null]));
    let number = 0;
    return rows.map((values) => {
      const row = { ...blankRow };
      for (let index = 0; index < columns.length; index++) row[columns[index]] = values[index];
      row.number = row.status === "ok" ? number++ : null;
      return row;
    });
  });
}

export async function familyOf(row) {
  const chunk = run.chunkStarts.findLastIndex((start) => start <= row.number);
  const block = Math.floor(chunk / run.chunksPerNamePart);
  const [trees, names] = await Promise.all([part(`trees-${chunk}`), namePart(block)]);
  const members = names[row.number - run.chunkStarts[block * run.chunksPerNamePart]];
  return { ...trees[row.number - run.chunkStarts[chunk]], row, names: members.split("\n", row.genes) };
}

// Return, for each usable family, a text with the names of its genes and proteins, one a line. A name that is not
// in the trees, such as a symbol, is followed by a tab and the name of its leaf.
export async function memberNames() {
  const length = Math.ceil(run.chunkStarts.length / run.chunksPerNamePart);
  return (await Promise.all(Array.from({ length }, (_, number) => namePart(number)))).flat();
}

// Return a map from the name of each skipped family to such a text.
export function skippedMemberNames() {
  return part("skipped-names", (text) => new Map(JSON.parse(text)));
}

// Return a map from the number of a family to its genes, duplications, losses, and transfers sent and received on one
// species branch. Families that have none of these there are left out.
export function onBranch(branch) {
  return part(`branch-${branch}`, (text) => {
    const [gaps, genes, duplications, losses, transfers, received] = JSON.parse(text);
    const counts = (index) => ({
      genes: genes[index],
      duplications: duplications[index],
      losses: losses[index],
      transfers: transfers[index],
      received: received[index],
    });
    const byFamily = new Map();
    let number = 0;
    for (const [index, gap] of gaps.entries()) {
      number += gap;
      byFamily.set(number, counts(index));
    }
    return byFamily;
  });
}
