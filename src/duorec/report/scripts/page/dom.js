// Build elements in such a way that users' text is never read as markup.

export function el(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) element[key] = value;
    else if (value !== false && value !== undefined && value !== null) element.setAttribute(key, value);
  }
  element.append(...children.flat(2).filter((child) => child !== false && child !== null && child !== undefined));
  return element;
}

// A button that cannot act stays focusable, so that a keyboard user does not lose the focus.
export function button(id, label, action, { isOff = false, title, isPressed } = {}) {
  const onclick = (event) => isOff || action(event);
  const states = {
    "aria-disabled": isOff && "true",
    "aria-pressed": isPressed === undefined ? null : String(isPressed),
  };
  return el("button", { id, type: "button", onclick, title, "aria-label": title, ...states }, label);
}

export function choice(id, label, options, value, action) {
  const items = options.map(([key, words]) =>
    el("option", { value: key, selected: String(key) === String(value) && "" }, words),
  );
  return el("label", {}, label, el("select", { id, onchange: (event) => action(event.target.value) }, items));
}

// The name gets a prefix, so that the file cannot pass for one of the run's own.
export function save(name, text, type) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  el("a", { href, download: `report_${name.replace(/[^\p{L}\p{N}._-]+/gu, "_").slice(-150)}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

export function copyButton(id, source) {
  return button(id, "Copy", async ({ target }) => {
    getSelection().selectAllChildren(source);
    await navigator.clipboard.writeText(source.textContent).catch(() => document.execCommand("copy"));
    target.textContent = "Copied";
  });
}
