// Every view has an address, such as #family?name=OG1&step=2, and the address alone says what is shown.

export function address(view, options = {}) {
  const given = Object.entries(options).filter(([, value]) => value !== "" && value !== null && value !== undefined);
  return `#${view}${given.length ? "?" : ""}${new URLSearchParams(given)}`;
}

export function currentAddress() {
  const [view, query] = location.hash.slice(1).split(/\?(.*)/s);
  return { view: view || "overview", options: Object.fromEntries(new URLSearchParams(query)) };
}

// Small adjustments replace the address, so that Back does not step through each of them.
export function adjust(changes, { isSmall = false } = {}) {
  const { view, options } = currentAddress();
  location[isSmall ? "replace" : "assign"](address(view, { ...options, ...changes }));
}
