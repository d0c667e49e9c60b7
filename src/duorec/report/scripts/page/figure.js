// A scene on the page, with a way to save it.

import { run } from "./data.js";
import { button, el, save } from "./dom.js";

export function drawn(id, scene, title, { zoom = 1, onPress } = {}) {
  const box = el("div", { id, class: "drawing", "data-scrolls": "" });
  box.innerHTML = scene.svg(title, run.colours, true);
  box.firstChild.setAttribute("width", Math.ceil(scene.width * zoom));
  box.firstChild.setAttribute("height", Math.ceil(scene.height * zoom));
  box.onclick = ({ target }) => target.dataset.key && onPress(target.dataset.key);
  box.onkeydown = (event) => {
    if (event.target.dataset.key && ["Enter", " "].includes(event.key)) {
      event.preventDefault();
      onPress(event.target.dataset.key);
    }
  };
  return box;
}

export function saveSvgButton(id, name, title, makeScene) {
  return button(id, "Save SVG", () => save(`${name}.svg`, makeScene().svg(title, run.colours), "image/svg+xml"));
}

// A saved figure must say for itself that its data are simulated.
export function labelled(scene) {
  if (run.isSimulated) scene.write(14, scene.height + 4, "Simulated data", { colour: "grey" });
  return scene;
}
