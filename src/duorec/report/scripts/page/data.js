// The run's data. All but the summary is packed in parts, which lie in the page or in files beside it.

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

async function unpackedPart(name) {
  const text = atob(await packedPart(name));
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

function part(name, prepare = (value) => value) {
  if (!parts.has(name)) parts.set(name, unpackedPart(name).then(prepare));
  return parts.get(name);
}

// The rows of families.tsv. `number` counts the usable ones.
export function familyRows() {
  return part("families", ({ columns, rows }) => {
    let number = 0;
    return rows.map((values) => {
      const row = {};
      for (const [index, column] of columns.entries()) row[column] = values[index];
      row.number = row.status === "ok" ? number++ : null;
      return row;
    });
  });
}

export async function familyOf(row) {
  const chunk = run.chunkStarts.findLastIndex((start) => start <= row.number);
  const namePart = Math.floor(chunk / run.chunksPerNamePart);
  const [trees, names] = await Promise.all([part(`trees-${chunk}`), part(`names-${namePart}`)]);
  const members = names[row.number - run.chunkStarts[namePart * run.chunksPerNamePart]];
  return { ...trees[row.number - run.chunkStarts[chunk]], row, names: members.split("\n", row.genes) };
}

// By usable family, the names of its genes and proteins, one a line.
export async function memberNames() {
  const length = Math.ceil(run.chunkStarts.length / run.chunksPerNamePart);
  return (await Promise.all(Array.from({ length }, (_, number) => part(`names-${number}`)))).flat();
}

// By usable family: its genes, duplications, losses and transfers on one branch, where it has any.
export function onBranch(branch) {
  return part(`branch-${branch}`, ([gaps, genes, duplications, losses, transfers]) => {
    const counts = (index) => ({
      genes: genes[index],
      duplications: duplications[index],
      losses: losses[index],
      transfers: transfers[index],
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
