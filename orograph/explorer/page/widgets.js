// The parts that the panels are built from. Strings always become text nodes, never markup.

import { request, urlOf } from "./api.js";

/** @typedef {Node | string | null | undefined | false} Child */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {NoInfer<Partial<HTMLElementTagNameMap[Tag]>>} [properties]
 * @param {Child[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, properties = {}, ...children) {
  return fill(Object.assign(document.createElement(tag), properties), ...children);
}

/**
 * @template {Element} Parent
 * @param {Parent} parent
 * @param {Child[]} children
 */
export function fill(parent, ...children) {
  parent.replaceChildren(...children.flatMap((child) => child || []));
  return parent;
}

/**
 * @param {string} id
 * @returns {any}
 */
export function byId(id) {
  return document.getElementById(id);
}

/**
 * A number with its unit. Large areas and volumes are given in kilometres, but heights never are.
 * @param {number} value
 * @param {string | null} [unit]
 * @returns {string}
 */
export function quantity(value, unit) {
  const size = Math.abs(value);
  if (unit === "m²" && size >= 1e5) return quantity(value / 1e6, "km²");
  if (unit === "m³" && size >= 1e9) return quantity(value / 1e9, "km³");
  const decimals = unit === "m" && size < 1e4 ? 2 : size >= 1000 ? 0 : size >= 100 ? 1 : 2;
  const digits = size >= 1 ? { maximumFractionDigits: decimals } : { maximumSignificantDigits: 3 };
  return value.toLocaleString("en", digits) + (unit ? ` ${unit}` : "");
}

/**
 * A name from the graph, in words: KEY_COL is "Key col".
 * @param {string} name
 */
export function inWords(name) {
  return name[0].toUpperCase() + name.slice(1).toLowerCase().replaceAll("_", " ");
}

/**
 * @param {string} text
 * @param {() => unknown} onclick
 */
export function link(text, onclick) {
  return element("button", { type: "button", className: "link", onclick }, text);
}

/**
 * @param {string} ariaLabel
 * @param {() => unknown} onclick
 */
export function closer(ariaLabel, onclick) {
  return element("button", { type: "button", className: "close", ariaLabel, onclick }, "×");
}

/**
 * Orograph's own sentences, in which backticks mark code. Further lines may quote a query.
 * @param {string} text
 * @returns {Child[]}
 */
export function prose(text) {
  const [first, ...quoted] = text.split(/(?=\n)/);
  const parts = first
    .split(/`([^`]+)`/)
    .map((part, at) => (at % 2 ? element("code", {}, part) : part));
  return [...parts, ...quoted];
}

/**
 * The same for a tooltip, which can only be plain.
 * @param {string} text
 */
export function tip(text) {
  return text.replace(/`([^`]+)`/g, "“$1”");
}

/** @param {string} text */
export function note(text) {
  return element("p", { className: "quiet" }, ...prose(text));
}

/** @param {string} text */
export function warning(text) {
  return element("p", { className: "warning" }, ...prose(text));
}

/** @param {unknown} error */
export function failure(error) {
  const text = error instanceof Error ? error.message : String(error);
  return element(
    "p",
    { className: text.includes("\n") ? "error quoting" : "error", role: "alert" },
    ...prose(text),
  );
}

/**
 * @param {string} text
 * @param {Node} [action]
 */
export function announce(text, action) {
  const notice = byId("notice");
  const dismiss = closer("Dismiss", () => (notice.hidden = true));
  fill(notice, ...prose(text), action ?? dismiss).hidden = false;
}

/** @param {{name: string, value: Child | Child[], meaning?: string}[]} entries */
export function facts(entries) {
  const pairs = entries.map(({ name, value, meaning }) => [
    element("dt", { title: tip(meaning ?? "") }, name),
    element("dd", {}, ...[value].flat()),
  ]);
  return element("dl", {}, ...pairs.flat());
}

/**
 * Links that save a result that the server has kept.
 * @param {number} result
 * @param {string} name of the file, without its suffix
 */
export function downloads(result, name) {
  const trouble = element("div", { className: "trouble" });
  const formats = { GeoJSON: "geojson", GeoPackage: "gpkg", CSV: "csv" };
  const links = Object.entries(formats).map(([format, suffix]) =>
    link(format, async () => {
      try {
        const response = await request(urlOf(`results/${result}.${suffix}`));
        const href = URL.createObjectURL(await response.blob());
        element("a", { href, download: `${name}.${suffix}` }).click();
        setTimeout(() => URL.revokeObjectURL(href), 60_000);
        fill(
          trouble,
          ...JSON.parse(response.headers.get("Orograph-Warnings") ?? "[]").map(warning),
        );
      } catch (error) {
        fill(trouble, failure(error));
      }
    }),
  );
  const label = element("span", { className: "quiet" }, "Download");
  const group = { className: "downloads", role: "group", ariaLabel: `Download ${name}` };
  return element("div", group, label, ...links, trouble);
}
