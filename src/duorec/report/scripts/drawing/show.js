// The function that `duorec show` and the plots call. It takes JSON and returns JSON.

import { correctionOf } from "./correction.js";
import { insideScene } from "./inside.js";
import { sceneOf } from "./panels.js";
import { Scene } from "./scene.js";
import { countMeasures, speciesScene } from "./species_tree.js";
import { asText } from "./terminal.js";
import { drawTransferMatrix } from "./transfer_matrix.js";

// `figure` is "species", "transfers" or "species and transfers".
function sceneOfRun(run, { figure, toScale }) {
  const scene = figure === "transfers" ? new Scene() : speciesScene(run, countMeasures(run.species), { toScale });
  return figure !== "species" && run.transfers.length ? drawTransferMatrix(scene, run) : scene;
}

// The request has the facts of the `run`, the `view` and perhaps a `family`. Its `form` is "text", "scene" or "svg".
export function show(request) {
  const { family, run, view, form } = JSON.parse(request);
  const correction = family ? correctionOf(family, run, view) : { title: "Events on the species tree", words: [] };
  const scene = () => {
    if (!family) return sceneOfRun(run, view);
    return view.figure === "inside" ? insideScene(correction, run, view) : sceneOf(correction, run);
  };
  const forms = { text: () => asText(correction), scene, svg: () => scene().svg(correction.title, run.colours) };
  return JSON.stringify({ words: correction.words, drawing: forms[form]() });
}
