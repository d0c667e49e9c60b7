// Every view has an address, such as #family?name=OG1&step=2, and the address alone says what is shown.

export function address(view, options = {}) {
  const setOptions = Object.entries(options).filter(
    ([, value]) => value !== "" && value !== null && value !== undefined,
  );
  return `#${view}${setOptions.length ? "?" : ""}${new URLSearchParams(setOptions)}`;
}

export function currentAddress() {
  const [view, query] = location.hash.slice(1).split(/\?(.*)/s);
  return { view: view || "overview", options: Object.fromEntries(new URLSearchParams(query)) };
}

// Return the value of an option that lists some keys, with one key added, or taken out if it is there.
export function withToggled(keys, key) {
  return (keys.includes(key) ? keys.filter((other) => other !== key) : [...keys, key]).join(".");
}

// Wait until the page shows the present address.
export async function whenShown() {
  while (document.querySelector("main").dataset.address !== location.hash) {
    await new Promise((resolve) => setTimeout(resolve, 10));
  }
}

// Change some options of the present view. A small change replaces the address in the browser's history, so that the
// Back button does not step through each one.
export function adjust(changes, { isSmall = false } = {}) {
  const { view, options } = currentAddress();
  location[isSmall ? "replace" : "assign"](address(view, { ...options, ...changes }));
}
