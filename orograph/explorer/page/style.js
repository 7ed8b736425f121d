// How the map looks. Every layer differs from the others in shape or dash, not in hue alone.

import { urlOf } from "./api.js";

/** @typedef {import("maplibre-gl").LayerSpecification} LayerSpecification */

export const INK = "#22303c";
export const WATER = "#1c68b0";
export const RIDGE = "#a8431f";
const DEEP_WATER = "#0b3a6e";
const GOLD = "#ffc42e";
const FOUND = "#c8137a";
const OWN_COLOURS = ["#6b3fa0", "#007a5e", "#1a1a1a", "#7a6a00", "#c25e00"];
const NO_CLASS = "#8b939b";

/** From the least to the greatest. Each is darker than the last, so hue is not needed. */
export const STEEPNESS = ["#5fc3e8", "#2f8fd0", "#6a4fc0", "#b0208a", "#7a0a14"];
export const SHADES = ["#fdf0c2", "#f6b26b", "#d9678b", "#8a3f9c", "#2d1a66"];

/**
 * From the top of the map to the bottom. `slider` names the one that thins the layer.
 * @type {Record<string, {colour: string, slider?: "prominence" | "area", symbol?: number[][],
 *   widths?: number[], dashes?: number[], fills?: string[]}>}
 */
export const LAYERS = {
  peaks: {
    colour: "#6e2410",
    slider: "prominence",
    symbol: [
      [0, -7],
      [6.5, 4.5],
      [-6.5, 4.5],
    ],
  },
  pits: {
    colour: DEEP_WATER,
    slider: "prominence",
    symbol: [
      [0, 6],
      [5.5, -4],
      [-5.5, -4],
    ],
  },
  saddles: {
    colour: "#fff",
    slider: "prominence",
    symbol: [
      [0, -4.5],
      [4.5, 0],
      [0, 4.5],
      [-4.5, 0],
    ],
  },
  depressions: { colour: "#8fd0f0", symbol: [] },
  ponds: { colour: DEEP_WATER, fills: ["#2f8fd8"] },
  streams: { colour: WATER, slider: "area", widths: [0.7, 3.2] },
  ridges: { colour: RIDGE, slider: "prominence", widths: [0.95, 2.2] },
  thalwegs: { colour: "#0d6a80", slider: "prominence", widths: [1, 2.2], dashes: [3, 1.6] },
  mounts: { colour: "#8a3a00", fills: ["#e8892b"] },
  divides: { colour: "#3d2a52", slider: "area", widths: [1.1, 2.2], dashes: [0.1, 2] },
  hills: {
    colour: "#8a5a2b",
    slider: "prominence",
    fills: ["#e69f00", "#d55e00", "#f0e442", "#b8865b", "#cc79a7"],
  },
  dales: {
    colour: "#2b5a8a",
    slider: "prominence",
    fills: ["#56b4e9", "#0072b2", "#009e73", "#8c8cd9", "#a6dede"],
  },
};

/**
 * The look of a layer. An attachment, or any other that has none, gets a colour of its own.
 * @param {string} name
 * @param {import("./api.js").Layer} layer
 */
function lookOf(name, { geometry, shade }) {
  const taken = Object.values(LAYERS).map(({ colour }) => colour);
  const colour = OWN_COLOURS.find((each) => !taken.includes(each)) ?? OWN_COLOURS[0];
  if (geometry.startsWith("Point")) LAYERS[name] ??= { colour, symbol: [] };
  else if (geometry.includes("Line")) LAYERS[name] ??= { colour, widths: [2.2, 2.6] };
  else LAYERS[name] ??= { colour, fills: [shade ? SHADES[2] : colour] };
  return LAYERS[name];
}

/**
 * @param {string[]} colours
 * @returns {any}
 */
function byClass(colours) {
  return ["match", ["get", "class"], ...colours.flatMap((colour, at) => [at, colour]), NO_CLASS];
}

/** @param {boolean} isBySteepness */
export function streamColour(isBySteepness) {
  return isBySteepness ? byClass(STEEPNESS) : WATER;
}

/** @type {{"line-cap": "round", "line-join": "round"}} */
const ROUND = { "line-cap": "round", "line-join": "round" };

/**
 * @param {number[]} range
 * @returns {any}
 */
function byWeight([least, greatest]) {
  return ["interpolate", ["linear"], ["get", "weight"], 0, least, 1, greatest];
}

/**
 * @param {import("./api.js").Terrain} terrain
 * @param {string} layer
 * @param {[number, number, number, number]} bounds
 */
function tilesOf({ plane }, layer, bounds) {
  return { tiles: [urlOf(`tiles/${layer}/{z}/{x}/{y}`)], bounds, maxzoom: plane.deepest_zoom };
}

/**
 * @param {Parameters<typeof tilesOf>} given
 * @returns {import("maplibre-gl").SourceSpecification}
 */
export function sourceOf(...given) {
  return { type: "vector", ...tilesOf(...given), minzoom: given[0].plane.home_zoom - 3 };
}

/**
 * How a layer is drawn. It is hidden at first, so that one that stays off is never read.
 * @param {import("./api.js").Terrain} terrain
 * @param {string} name
 */
export function drawingsOf(terrain, name) {
  return landformLayers(terrain, name).map((layer) =>
    Object.assign(layer, { layout: { ...layer.layout, visibility: "none" } }),
  );
}

/**
 * @param {import("./api.js").Terrain} terrain
 * @param {[number, number, number, number]} bounds
 * @returns {import("maplibre-gl").StyleSpecification}
 */
export function styleOf(terrain, bounds) {
  /** @param {string} layer */
  const tiled = (layer) => tilesOf(terrain, layer, bounds);
  /** @type {Record<string, import("maplibre-gl").SourceSpecification>} */
  const sources = {};
  /** @type {LayerSpecification[]} */
  const layers = [{ id: "table", type: "background", paint: { "background-color": "#e9e7e0" } }];
  if (terrain.relief) {
    // Asking for less than their 512 pixels keeps tiles sharp between zooms and on dense screens.
    sources.relief = {
      type: "raster",
      ...tiled("relief"),
      tileSize: devicePixelRatio > 1.4 ? 256 : 384,
    };
    sources.elevation = {
      type: "raster-dem",
      ...tiled("elevation"),
      tileSize: 256,
      encoding: "terrarium",
    };
    layers.push({
      id: "relief",
      type: "raster",
      source: "relief",
      paint: { "raster-fade-duration": 0 },
    });
  }
  for (const name of new Set([...Object.keys(LAYERS).reverse(), ...Object.keys(terrain.layers)])) {
    if (!(name in terrain.layers)) continue;
    sources[name] = sourceOf(terrain, name, bounds);
    layers.push(...drawingsOf(terrain, name));
  }
  for (const name of /** @type {const} */ (["found", "selected", "cursor"])) {
    sources[name] = {
      type: "geojson",
      data: { type: "FeatureCollection", features: [] },
      maxzoom: 24,
      tolerance: 1,
    };
    layers.push(...overlayLayers(name));
  }
  // In 3D, each unbroken run of fills and lines is draped at once, so the symbols go last.
  /** @param {LayerSpecification} layer */
  const order = ({ id, type }) =>
    id === "ponds" ? 2 : ({ background: 0, raster: 0, fill: 1, line: 2 }[String(type)] ?? 3);
  return { version: 8, sources, layers: layers.sort((a, b) => order(a) - order(b)) };
}

/**
 * @param {import("./api.js").Terrain} terrain
 * @param {string} name
 * @returns {LayerSpecification[]}
 */
function landformLayers({ layers, properties }, name) {
  const { colour, widths, dashes, fills } = lookOf(name, layers[name]);
  const from = { id: name, source: name, "source-layer": name };
  /** @type {(text: any, padding: number) => LayerSpecification} */
  const labels = (text, padding) => ({
    ...from,
    id: `${name} labels`,
    type: "symbol",
    layout: {
      "icon-image": text,
      "icon-anchor": fills ? "center" : "bottom",
      "icon-offset": [0, fills ? 0 : -6],
      "icon-padding": padding,
      "symbol-sort-key": ["-", ["get", "importance"]],
      ...(widths
        ? { "symbol-placement": "line-center", "icon-rotation-alignment": "viewport" }
        : {}),
    },
  });
  const own = ["to-string", ["get", "name"]];
  const names = layers[name].version
    ? [labels(["case", ["==", own, ""], "", ["concat", "text:", own]], 2)]
    : [];
  if (widths) {
    const paint = {
      "line-color": colour,
      "line-width": byWeight(widths),
      "line-opacity": byWeight([0.75, 1]),
      ...(dashes ? { "line-dasharray": dashes } : {}),
    };
    return [{ ...from, type: "line", layout: ROUND, paint }, ...names];
  }
  if (fills) return [...areaLayers(name, layers[name]), ...names];

  // Only the zoom and the sliders hide a symbol. Labels give way to greater ones, and to no symbol.
  /** @type {LayerSpecification} */
  const symbols = {
    ...from,
    type: "symbol",
    layout: {
      "icon-image":
        name === "peaks"
          ? ["case", ["to-boolean", ["get", "on_edge"]], "hollow:peaks", name]
          : name,
      "icon-size": layers[name].version ? 0.85 : byWeight([0.68, 1.2]),
      "icon-allow-overlap": true,
      "icon-ignore-placement": true,
      "symbol-sort-key": ["get", "importance"],
    },
  };
  if (name !== "peaks") return [symbols, ...names];
  const scale = properties.max_z - properties.min_z < 100 ? 10 : 1;
  const height = [
    "number-format",
    ["/", ["round", ["*", ["get", "z"], scale]], scale],
    { locale: "en" },
  ];
  return [symbols, labels(["concat", "text:", height], 24)];
}

/**
 * @param {string} name
 * @param {import("./api.js").Layer} layer
 * @returns {LayerSpecification[]}
 */
function areaLayers(name, { shade, version }) {
  const { colour, fills = [] } = LAYERS[name];
  const from = { source: name, "source-layer": name };
  /** @type {any} */
  let [tint, opacity] = [
    ["to-color", ["at", ["%", ["get", "id"], fills.length], ["literal", fills]]],
    0.3,
  ];
  if (shade) [tint, opacity] = [byClass(SHADES), 0.6];
  if (name === "mounts") opacity = 0.16;
  if (name === "ponds")
    [tint, opacity] = [["case", ["to-boolean", ["get", "is_full"]], fills[0], "#8fd8f5"], 0.85];
  const width = name === "mounts" || (version && !shade) ? 1.4 : 0.6;
  return [
    { ...from, id: name, type: "fill", paint: { "fill-color": tint, "fill-opacity": opacity } },
    {
      ...from,
      id: `${name} outlines`,
      type: "line",
      paint: { "line-color": colour, "line-width": width, "line-opacity": 0.7 },
    },
    {
      ...from,
      id: `${name} too large to outline`,
      type: "circle",
      filter: ["==", ["geometry-type"], "Point"],
      paint: { "circle-color": tint, "circle-radius": 9, "circle-stroke-width": 1.5 },
    },
  ];
}

/**
 * What a query found, or what is selected, drawn by each feature's `role`.
 * @param {"found" | "selected" | "cursor"} source
 * @returns {LayerSpecification[]}
 */
function overlayLayers(source) {
  /** @type {any} */
  const isWater = [
    "in",
    ["get", "role"],
    ["literal", ["watershed", "flow", "dale", "spill", "thalweg", "place", "water"]],
  ];
  /** @type {any} */
  const isPass = ["in", ["get", "role"], ["literal", ["key col", "spill", "col"]]];
  /** @type {(water: string, land: string) => any} */
  const choose = (water, land) => ["case", isWater, water, land];
  const [colour, casing] =
    source === "found" ? [FOUND, "#fff"] : [choose(DEEP_WATER, GOLD), choose("#fff", "#4a2408")];
  /** @type {(...types: string[]) => any} */
  const of = (...types) => [
    "in",
    ["geometry-type"],
    ["literal", types.flatMap((type) => [type, `Multi${type}`])],
  ];
  /** @type {any} */
  const outlined = ["all", of("LineString", "Polygon"), ["!", ["has", "link"]]];
  /** @type {(extra: number) => any} */
  const width = (extra) => ["case", of("Polygon"), 1.5 + extra, 3 + extra];
  return [
    {
      id: `${source} areas`,
      source,
      type: "fill",
      filter: of("Polygon"),
      paint: {
        "fill-color": source === "found" ? FOUND : choose("#1f8fe8", GOLD),
        "fill-opacity": 0.27,
      },
    },
    {
      id: `${source} casings`,
      source,
      type: "line",
      filter: outlined,
      layout: ROUND,
      paint: { "line-color": casing, "line-width": width(2.2), "line-opacity": 0.85 },
    },
    {
      id: `${source} lines`,
      source,
      type: "line",
      filter: outlined,
      layout: ROUND,
      paint: { "line-color": colour, "line-width": width(0) },
    },
    {
      id: `${source} links`,
      source,
      type: "line",
      filter: ["has", "link"],
      paint: { "line-color": colour, "line-width": 1.6, "line-dasharray": [2, 1.5] },
    },
    {
      id: `${source} points`,
      source,
      type: "circle",
      filter: of("Point"),
      paint: {
        "circle-color": colour,
        "circle-radius": source === "found" ? 4.5 : 5.5,
        "circle-stroke-color": casing,
        "circle-stroke-width": 1.8,
      },
    },
    {
      id: `${source} labels`,
      source,
      type: "symbol",
      filter: ["has", "label"],
      layout: {
        "icon-image": ["concat", "flag:", ["get", "label"]],
        "icon-anchor": ["case", isPass, "top", "bottom"],
        "icon-offset": ["case", isPass, ["literal", [0, 9]], ["literal", [0, -9]]],
        "icon-allow-overlap": true,
      },
    },
  ];
}
