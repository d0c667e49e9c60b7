// Show the view that the address names, and keep the reader's place while it is redrawn.

import { address, currentAddress } from "./address.js";
import { memberNames } from "./data.js";
import { copyButton, el } from "./dom.js";
import { families, search } from "./families.js";
import { family } from "./family.js";
import { overview } from "./overview.js";
import { species } from "./species.js";

const main = document.querySelector("main");
const searchBox = document.getElementById("search");
const pageTitle = document.title;
// `place` tells the view and its family, and `focus` tells the move or gene that is picked in it.
let shown = { place: "", focus: "" };

// How far down the page was scrolled when the reader left each entry of the browser's history.
const tops = new Map();
// While a button or a link is held down, the view is not replaced, since the press would then be lost.
let pressEnded = null;

function bringIntoView(element) {
  const { top, bottom } = element?.getBoundingClientRect() ?? {};
  if (top < 0 || bottom > innerHeight) scrollBy(0, top - innerHeight / 3);
}

function record() {
  const view = document.getElementById("record").content.cloneNode(true);
  view.getElementById("methods").after(copyButton("copy-methods", view.getElementById("methods")));
  return view;
}

const VIEWS = { overview, families, family, species, record };

// Return the name of the present entry of the browser's history, and whether the reader has come back to it.
function historyEntry() {
  const isRevisited = tops.has(history.state?.entry);
  if (!isRevisited) history.replaceState({ entry: `${performance.timeOrigin} ${tops.size}` }, "");
  return [history.state.entry, isRevisited];
}

function replaceView(content, { view, options }) {
  if (shown.entry) tops.set(shown.entry, scrollY);
  const [entry, isRevisited] = historyEntry();
  const next = { place: `${view} ${options.name}`, focus: `${options.step} ${options.gene}`, entry };
  const boxes = () => [...main.querySelectorAll("[data-scrolls]")];
  const scrolls = new Map(boxes().map((box) => [box.id, [box.scrollLeft, box.scrollTop]]));
  const focused = document.activeElement.id;
  const top = scrollY;
  const isSamePlace = next.place === shown.place;
  main.replaceChildren(content);
  for (const box of boxes()) {
    if (isSamePlace && scrolls.has(box.id)) box.scrollTo(...scrolls.get(box.id));
    if (box.dataset.focusY && !(isSamePlace && next.focus === shown.focus)) {
      box.scrollTo(box.dataset.focusX - box.clientWidth / 3, box.dataset.focusY - box.clientHeight / 2);
    }
  }
  for (const box of boxes()) box.dispatchEvent(new Event("placed"));
  // A link in a table below the trees changes the trees, so the page must scroll up to them.
  const staysPut = isSamePlace && (next.focus === shown.focus || focused.startsWith("step-"));
  scrollTo(0, isRevisited ? tops.get(entry) : staysPut * top);
  if (!isRevisited) bringIntoView(main.querySelector("[data-wanted]"));
  (document.getElementById(focused) ?? main).focus({ preventScroll: true });
  shown = next;
}

async function render() {
  const requestedAddress = location.hash;
  const { view, options } = currentAddress();
  main.setAttribute("aria-busy", "true");
  let content;
  try {
    content = await (Object.hasOwn(VIEWS, view) ? VIEWS[view] : overview)(options);
  } catch (error) {
    content = el("p", { class: "notice warning", role: "alert" }, error.message);
  }
  await pressEnded;
  if (requestedAddress !== location.hash) return;
  replaceView(content, { view, options });
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === `#${view === "family" ? "families" : view}` ? "page" : null;
  }
  if (document.activeElement !== searchBox) searchBox.value = options.q ?? "";
  document.title = options.name ? `${options.name} · ${pageTitle}` : pageTitle;
  main.setAttribute("aria-busy", "false");
  main.dataset.address = requestedAddress;
}

searchBox.onfocus = () => memberNames().catch(() => {});
searchBox.oninput = () => {
  const { view, options } = currentAddress();
  const filters = view === "families" ? { ...options, "families-page": "" } : {};
  location[options.q ? "replace" : "assign"](address("families", { ...filters, q: searchBox.value.trim() }));
};
searchBox.onkeydown = async ({ key }) => {
  const matches = key === "Enter" && searchBox.value.trim() ? await search(searchBox.value.trim()) : [];
  if (matches.length === 1 || (matches[0]?.isExact && !matches[1].isExact)) {
    location.assign(address("family", { name: matches[0].family, gene: matches[0].leaf }));
  }
};

function setTheme(isDark) {
  document.documentElement.classList.toggle("dark", isDark);
  document.getElementById("theme").ariaPressed = isDark;
}

// A browser may refuse storage to a page that was opened from a file. The theme is then not remembered.
function withStorage(action) {
  try {
    return action(localStorage);
  } catch {
    return null;
  }
}

const prefersDark = matchMedia("(prefers-color-scheme: dark)");
const chosenTheme = withStorage((storage) => storage.getItem("duorec-theme"));
prefersDark.onchange = () => setTheme(prefersDark.matches);
document.getElementById("theme").onclick = () => {
  const isDark = !document.documentElement.classList.contains("dark");
  setTheme(isDark);
  withStorage((storage) => storage.setItem("duorec-theme", isDark ? "dark" : "light"));
};
setTheme(chosenTheme ? chosenTheme === "dark" : prefersDark.matches);

addEventListener("pointerdown", ({ target }) => {
  if (!target.closest("button, a")) return;
  pressEnded = new Promise((resolve) => {
    for (const end of ["pointerup", "pointercancel", "contextmenu"]) {
      addEventListener(end, () => setTimeout(resolve), { once: true });
    }
  });
});
history.scrollRestoration = "manual";
addEventListener("hashchange", render);
render();
