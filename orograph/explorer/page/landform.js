// The view of one landform, or of one of the user's own nodes.

import { records } from "./api.js";
import { describePlace } from "./map.js";
import { sectionOf } from "./place.js";
import { downloads, element, facts, inWords, link, note, quantity, warning } from "./widgets.js";

/** @typedef {import("./selection.js").Selection} Selection */
/** @typedef {{id: number, volume: number}[]} Nested */
/** @typedef {{name: string, value: any, unit: string | null, meaning: string, is_id: boolean}} Property */
/**
 * @typedef {object} Landform
 * @property {string} kind
 * @property {number | null} id
 * @property {string} meaning
 * @property {Property[]} properties
 * @property {{type: string, meaning: string, outward: boolean, cut: boolean,
 *   nodes: {label: string, id: number, z: number | null, name?: string}[]}[]} relationships
 * @property {import("./api.js").Answer} drawn
 * @property {string} [version] of its terrain, or of its attachment
 * @property {boolean} [is_attached]
 * @property {string | null} [name]
 * @property {{outer: Nested, inner: Nested}} [nest]
 */

/**
 * What the place and the `z` of these stand for.
 * @type {Record<string, string>}
 */
const ENDS = { Depression: "Bottom", Mount: "Top" };

/**
 * @param {Selection} selection
 * @param {Landform} landform
 * @returns {Promise<import("./selection.js").View>}
 */
export async function landformView(selection, landform) {
  const { kind, id, meaning, properties, relationships, drawn, nest } = landform;
  const { is_attached: isAttached } = landform;
  const { terrain } = selection.map;
  const values = Object.fromEntries(properties.map(({ name, value }) => [name, value]));
  const features = featuresOf(landform);
  const own = features.find(({ properties }) => properties.role === "selected")?.geometry;
  const place = "x" in values &&
    (!isAttached || own?.type === "Point") && { x: values.x, y: values.y };
  Object.assign(
    selection.known,
    place,
    id === null ? {} : { [nest ? "node" : kind.toLowerCase()]: id },
  );
  const listed = properties
    .filter(({ name }) => !place || (name !== "x" && name !== "y"))
    .map((property) => factOf(selection, property, landform));
  const links = relationships.map(({ type, meaning, outward, nodes, cut }) => ({
    name: outward ? `${type} →` : `← ${type}`,
    meaning,
    value: folded(
      nodes.map(({ label, id, z, name }) => selection.linkTo(label, id, name ?? z)),
      cut,
    ),
  }));
  const [x, y] = kind === "Reach" && own ? own.coordinates[own.coordinates.length >> 1] : [];
  const section = y === undefined ? null : await sectionOf(selection.map, { x, y });
  const title = id === null ? inWords(kind) : `${kind} ${id}`;
  const parts = [
    ...(nest ? nestedParts(selection, kind, values, nest) : []),
    isAttached ? element("p", { className: "quiet" }, `${meaning}.`) : note(`${meaning}.`),
    place && note(describePlace(terrain, place)),
    ...drawn.warnings.map(warning),
    facts(listed),
    links.length > 0 && element("h3", {}, "Relationships"),
    facts(links),
    place &&
      terrain.has_drainage &&
      element(
        "p",
        {},
        link("Follow the water from here", () => selection.place(place)),
      ),
    downloads(drawn.result, title.toLowerCase().replace(" ", "-")),
    ...(section?.parts ?? []),
  ];
  return {
    title: landform.name || title,
    parts,
    features: [...features, ...(section?.features ?? [])],
    address: id === null ? {} : { landform: id, of: landform.version },
  };
}

/**
 * A user's columns keep their names, and their values are shown as they were given.
 * @param {Selection} selection
 * @param {Property} property
 * @param {Landform} landform
 */
function factOf(selection, { name, value, unit, meaning, is_id: isId }, landform) {
  const isGiven = landform.is_attached;
  const own = { z: ENDS[landform.kind] ?? "Height", height: "Rise" }[name];
  const words = isGiven ? name : (own ?? inWords(name));
  if (isId) return { name: words, meaning, value: selection.linkTo("", value) };
  if (typeof value === "boolean") return { name: words, meaning, value: value ? "yes" : "no" };
  const isPlain = (isGiven && !unit) || typeof value !== "number" || /^(centre_|last_)/.test(name);
  const isRounded = isPlain && typeof value === "number" && !isGiven;
  const text = isRounded ? Number(value.toPrecision(10)) : isPlain ? value : quantity(value, unit);
  return { name: words, meaning, value: String(text) };
}

/**
 * The size of a depression or a mount, and the steps to the one round it and those within it.
 * @param {Selection} selection
 * @param {string} kind
 * @param {Record<string, number>} values
 * @param {{outer: Nested, inner: Nested}} nest
 */
function nestedParts(selection, kind, { area, volume, level }, { outer, inner }) {
  /** @param {Nested} nodes */
  const steps = (nodes) =>
    nodes.length
      ? folded(
          nodes.map(({ id, volume }) => selection.linkTo(kind, id, quantity(volume, "m³"))),
          false,
        )
      : "none";
  const when = kind === "Mount" ? "above its contour at" : "when it is full to";
  return [
    element("p", { className: "figure" }, quantity(area, "m²")),
    element("p", { className: "figure" }, quantity(volume, "m³")),
    note(`${when} ${quantity(level, "m")}`),
    facts([
      { name: "Lies within", value: steps(outer) },
      { name: "Holds", value: steps(inner) },
    ]),
  ];
}

/**
 * @param {Landform} landform
 * @returns {import("./api.js").Feature[]}
 */
function featuresOf({ kind, drawn, is_attached: isAttached, name, id }) {
  const rows = records(drawn);
  return drawn.features.map((feature) => {
    const { role, z, id: node } = rows[feature.properties.row];
    const words = { selected: ENDS[kind] ?? kind, col: "Ends at" }[String(role)] ?? inWords(role);
    const height = typeof z === "number" ? ` ${quantity(z, "m")}` : "";
    const label = isAttached && role === "selected" ? name || `${kind} ${id}` : words + height;
    const point = feature.geometry.type === "Point" ? { id: node ?? undefined, label } : {};
    return { ...feature, properties: { role, ...point } };
  });
}

/**
 * @param {HTMLElement[]} links
 * @param {boolean} cut whether there are more
 */
function folded(links, cut) {
  if (links.length <= 4) return links;
  return element(
    "details",
    {},
    element("summary", {}, `${cut ? "the first " : ""}${links.length} landforms`),
    ...links,
  );
}
