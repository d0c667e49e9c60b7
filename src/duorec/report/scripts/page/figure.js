// Show a scene on the page, and let the reader explore it and save it.

import { run } from "./data.js";
import { button, el, save } from "./dom.js";

// If a scrolling scene is taller than this many pixels, only the text near the visible part is drawn.
const TALL = 6000;
// That text reaches this many pixels above and below the visible part.
const REACH = 2000;
// A drawing that is taller than this would be too small to read on one printed sheet, and runs on over several.
const TALLEST_FOR_ONE_SHEET = 1500;
const STEP_BY_KEY = { ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1 };

// A drawing is one stop of the Tab key, and the arrow keys then lead through its targets. The words of the target that
// has the focus are shown at the foot of the window, for readers who have no mouse.
function letKeysExplore(box, onPress) {
  const readout = document.getElementById("readout");
  box.addEventListener("focusin", ({ target }) => {
    if (!target.matches(".target")) return;
    for (const other of box.querySelectorAll('[tabindex="0"]')) other.setAttribute("tabindex", -1);
    target.setAttribute("tabindex", 0);
    readout.textContent = target.getAttribute("aria-label").replaceAll("\n", " · ");
    readout.hidden = false;
  });
  box.addEventListener("focusout", () => {
    readout.hidden = true;
  });
  box.onkeydown = (event) => {
    if (event.target.dataset.key && ["Enter", " "].includes(event.key)) {
      event.preventDefault();
      onPress(event.target.dataset.key);
    } else if (STEP_BY_KEY[event.key] && event.target.matches(".target")) {
      event.preventDefault();
      const targets = [...box.querySelectorAll(".target")].sort(
        (one, other) => one.y.baseVal.value - other.y.baseVal.value,
      );
      targets[targets.indexOf(event.target) + STEP_BY_KEY[event.key]]?.focus();
    }
  };
}

// Return a box that shows the scene. `onPress` is called with the key of the target that the reader presses.
export function sceneBox(id, scene, title, { zoom = 1, onPress, scrollsDown = false } = {}) {
  const isLong = scene.height > TALLEST_FOR_ONE_SHEET;
  const box = el("div", { id, class: isLong ? "drawing long" : "drawing", "data-scrolls": "" });
  const isWindowed = scrollsDown && scene.height * zoom > TALL;
  let drawnAt = 0;

  function paint(isWhole) {
    const focused = box.contains(document.activeElement) && document.activeElement.id;
    drawnAt = box.scrollTop;
    const band = isWhole ? undefined : [(drawnAt - REACH) / zoom, (drawnAt + innerHeight + REACH) / zoom];
    const sheet = el("template");
    sheet.innerHTML = scene.svg(title, run.colours, true, band);
    sheet.content.firstChild.setAttribute("width", Math.ceil(scene.width * zoom));
    sheet.content.firstChild.setAttribute("height", Math.ceil(scene.height * zoom));
    box.replaceChildren(sheet.content.firstChild);
    box.querySelector(".target")?.setAttribute("tabindex", 0);
    if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
  }

  paint(!isWindowed);
  if (isWindowed) {
    const paintIfFar = () => Math.abs(box.scrollTop - drawnAt) > REACH / 2 && paint(false);
    for (const event of ["scroll", "placed"]) box.addEventListener(event, paintIfFar);
    box.addEventListener("print", () => paint(true));
  }
  // One tooltip serves all targets.
  const tooltip = document.createElementNS(box.firstChild.namespaceURI, "title");
  box.onmouseover = ({ target }) => {
    if (!target.matches(".target")) return;
    tooltip.textContent = target.getAttribute("aria-label");
    target.append(tooltip);
  };
  box.onclick = ({ target }) => target.dataset.key && onPress(target.dataset.key);
  letKeysExplore(box, onPress);
  return box;
}

// When the reader scrolls one of two boxes, scroll the other by as much. Each box gets the event "placed" once the
// page has scrolled it to where it starts, and the two may start at different places.
export function scrollTogether(one, other) {
  const known = new Map();
  const note = (box) => known.set(box, [box.scrollLeft, box.scrollTop]);
  for (const [box, partner] of [
    [one, other],
    [other, one],
  ]) {
    box.addEventListener("placed", () => note(box));
    box.addEventListener("scroll", () => {
      const [left, top] = known.get(box);
      partner.scrollBy(box.scrollLeft - left, box.scrollTop - top);
      note(box);
      note(partner);
    });
  }
}

addEventListener("beforeprint", () => {
  for (const box of document.querySelectorAll(".drawing")) box.dispatchEvent(new Event("print"));
});

export function saveSvgButton(id, name, title, makeScene) {
  return button(id, "Save SVG", () => save(`${name}.svg`, makeScene().svg(title, run.colours), "image/svg+xml"));
}

// A saved figure must say for itself that its data are simulated.
export function markIfSimulated(scene) {
  if (run.isSimulated) scene.write(14, scene.height + 4, "Simulated data", { colour: "grey" });
  return scene;
}
