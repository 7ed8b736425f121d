// The view and the selection, as the address keeps them after its #.

let saved = new URLSearchParams(location.hash.slice(1));

/** @param {string} name */
export function savedText(name) {
  return saved.get(name);
}

/** @param {string} name */
export function savedNumbers(name) {
  const numbers = saved.get(name)?.split(",").map(Number) ?? [];
  return numbers.every(Number.isFinite) ? numbers : [];
}

/**
 * @param {Record<string, unknown>} values where null removes one
 * @param {boolean} isStep whether Back should undo it
 */
export function save(values, isStep = false) {
  const before = saved.toString();
  for (const [name, value] of Object.entries(values)) {
    if (value === null) saved.delete(name);
    else saved.set(name, String(value));
  }
  if (saved.toString() === before) return;
  const hash = `#${saved.toString().replaceAll("%2C", ",")}`;
  if (isStep) history.pushState(null, "", hash);
  else history.replaceState(null, "", hash);
}

// This comes before any other listener, so that they all read the new address.
addEventListener("popstate", () => (saved = new URLSearchParams(location.hash.slice(1))));

/**
 * Call `restore` now, and again after Back, Forward or a link that is pasted into the tab.
 * @param {() => unknown} restore
 */
export function follow(restore) {
  addEventListener("popstate", restore);
  restore();
}
