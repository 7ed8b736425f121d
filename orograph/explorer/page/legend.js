// The legend: which layers are shown, and the sliders and keys that belong to them.

import { follow, save, savedNumbers, savedText } from "./address.js";
import { get, server } from "./api.js";
import { ladder, slider } from "./controls.js";
import { LAYERS, SHADES, STEEPNESS } from "./style.js";
import { symbolOf } from "./symbols.js";
import { announce, byId, element, fill, inWords, quantity, tip } from "./widgets.js";

/** @typedef {import("./map.js").TerrainMap} TerrainMap */
/** @typedef {import("./api.js").LayerFacts} LayerFacts */

const FULL = 1e30; // metres of runoff

/** @param {TerrainMap} map */
export async function startLegend(map) {
  const { terrain } = map;
  const usual = terrain.has_drainage
    ? ["peaks", "ridges", "streams"]
    : ["peaks", "pits", "saddles", "ridges", "thalwegs"];
  const thresholds = { prominence: 0, area: 0 };
  /** @param {string} key */
  const listed = (key) => savedText(key)?.split(",").filter(Boolean);
  // Only a terrain that has no tree of depressions marks them by their basins.
  const names = () =>
    Object.keys(terrain.layers)
      .filter((name) => name !== "depressions" || !terrain.layers.ponds)
      .sort((a, b) => Number(!!terrain.layers[a].version) - Number(!!terrain.layers[b].version));
  /** An attachment is shown until it is hidden, and any other layer once it is listed. */
  const isShown = (/** @type {string} */ name) =>
    terrain.layers[name].version
      ? !listed("hidden")?.includes(name)
      : (listed("layers") ?? usual).includes(name === "ponds" ? "depressions" : name);
  /** @type {(name: string, isOn: boolean) => void} */
  const show = (name, isOn) => {
    const isOwn = Boolean(terrain.layers[name].version);
    const [key, word] = [isOwn ? "hidden" : "layers", name === "ponds" ? "depressions" : name];
    const others = (listed(key) ?? (isOwn ? [] : usual)).filter((each) => each !== word);
    save({ [key]: [...others, ...(isOn === isOwn ? [] : [word])].join() });
    apply();
  };
  const apply = () => {
    const isSteep = savedText("streams") === "steepness" && !byId("steep").parentElement.hidden;
    const [runoff = FULL] = savedNumbers("runoff");
    for (const name of names()) {
      const { slider } = LAYERS[name];
      const options = { ponds: { runoff }, streams: isSteep ? { by: "steepness" } : {} }[name];
      map.setLayer(name, isShown(name), slider ? thresholds[slider] : 0, options);
      byId(`layer-${name}`).checked = isShown(name);
      byId(`key-${name}`)?.toggleAttribute("hidden", !isShown(name));
    }
    byId("steep").checked = isSteep;
    byId("steepness").hidden = !isSteep;
    byId("rain").hidden = !(terrain.layers.ponds && isShown("ponds"));
  };
  const list = () => fill(byId("layers"), ...names().flatMap((name) => entry(map, name, show)));
  list();
  /** @type {(id: "prominence" | "area", name: string) => Promise<void>} */
  const thin = (id, name) =>
    startThreshold(map, id, name, (threshold) => {
      thresholds[id] = threshold;
      apply();
    });
  await Promise.all([
    thin("prominence", "peaks"),
    thin("area", "streams"),
    startSteepness(map, apply),
  ]);
  follow(apply);
  server.addEventListener("attached", () => {
    list();
    apply();
  });
  if (terrain.layers.ponds) startRunoff(map, apply).catch((error) => announce(error.message));
}

/**
 * A layer's line in the legend, and for the measures of a raster their key.
 * @param {TerrainMap} map
 * @param {string} name
 * @param {(name: string, isOn: boolean) => void} show
 */
function entry({ terrain }, name, show) {
  const { kind, meaning, shade } = terrain.layers[name];
  const box = element("input", { type: "checkbox", id: `layer-${name}` });
  box.onchange = () => show(name, box.checked);
  const title = name.endsWith("_nodes") ? kind : name === "ponds" ? "Depressions" : inWords(name);
  const line = element(
    "label",
    { title: tip(meaning) },
    box,
    symbolOf(name, 22).canvas,
    element("span", {}, title),
  );
  if (!shade) return [line];
  const key = element("div", { className: "key", id: `key-${name}` });
  get(`layers/${name}`).then(
    ({ breaks }) => fillKey(key, SHADES, breaks, shade === "mean" ? "mean" : "net m³"),
    (error) => announce(error.message),
  );
  return [line, key];
}

/**
 * A colour for each class, which holds a fifth of the nodes, between the least and the greatest.
 * @param {HTMLElement} key
 * @param {string[]} colours
 * @param {number[]} breaks
 * @param {string} measure
 */
function fillKey(key, colours, breaks, measure) {
  if (!breaks.length) return;
  /** @param {number} value */
  const brief = (value) =>
    value.toLocaleString("en", { maximumSignificantDigits: 3, notation: "compact" });
  const swatches = colours.map((colour, at) => {
    const swatch = element("i", {
      title: `${quantity(breaks[at])} to ${quantity(breaks[at + 1])}`,
    });
    swatch.style.background = colour;
    return swatch;
  });
  const words = [brief(breaks[0]), measure, brief(breaks[colours.length])];
  fill(key, element("div", {}, ...swatches), ...words.map((word) => element("span", {}, word)));
}

/**
 * @param {TerrainMap} map
 * @param {() => void} apply
 */
async function startSteepness({ terrain }, apply) {
  const { breaks } = terrain.layers.streams ? await get("layers/streams") : { breaks: [] };
  byId("steep").parentElement.hidden = !breaks.length;
  fillKey(byId("steepness"), STEEPNESS, breaks, "ksn");
  byId("steep").onchange = () => {
    save({ streams: byId("steep").checked ? "steepness" : null });
    if (byId("steep").checked && !byId("layer-streams").checked) byId("layer-streams").click();
    apply();
  };
}

/**
 * The runoff that stands in the depressions. At the end of the slider they are all full.
 * @param {TerrainMap} map
 * @param {() => void} apply
 */
async function startRunoff({ terrain }, apply) {
  /** @type {LayerFacts} */
  const { smallest, greatest } = await get("layers/ponds");
  const least = Math.min(Math.max(smallest / 10, 1e-4), 0.01);
  const steps = [0, ...ladder(least, greatest), FULL];
  const draw = () => {
    const [runoff = FULL] = savedNumbers("runoff");
    const depth = runoff < 1 ? quantity(1000 * runoff, "mm") : quantity(runoff, "m");
    set(runoff, runoff === FULL ? "all full" : depth);
    const doubt = terrain.properties.min_persistence ? ", and its level is an estimate" : "";
    byId("filling").textContent = runoff === FULL ? "" : `A pale pond is still filling${doubt}.`;
  };
  const set = slider("runoff", steps, (runoff) => {
    save({ runoff: runoff === FULL ? null : runoff });
    draw();
  });
  byId("runoff").onchange = apply; // once it is let go, as each step floods the land anew
  follow(draw);
}

/**
 * The zoom sets a threshold of importance. A slider shows it, and can raise it.
 * @param {TerrainMap} map
 * @param {string} id of the slider
 * @param {string} name of the layer whose thresholds it follows
 * @param {(threshold: number) => void} onchange
 */
async function startThreshold(map, id, name, onchange) {
  const layer = map.terrain.layers[name];
  byId(id).parentElement.hidden = !layer;
  if (!layer) return;
  /** @type {LayerFacts} */
  const { smallest, greatest, least } = await get(`layers/${name}`);
  const byZoom = () => least[Math.min(Math.max(Math.floor(map.zoom), 0), least.length - 1)];
  const apply = () => {
    const threshold = Math.max(savedNumbers(id)[0] ?? 0, byZoom());
    show(threshold, threshold ? quantity(threshold, layer.unit) : "all");
    onchange(threshold);
  };
  const steps = greatest ? ladder(Math.max(smallest, greatest / 1e5), greatest) : [];
  const show = slider(id, [0, ...steps], (value) => {
    save({ [id]: value > byZoom() ? value : null });
    apply();
  });
  map.gl.on("zoomend", apply);
  follow(apply);
}
