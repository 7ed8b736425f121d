// How the map looks. Every layer differs from the others in shape or dash, not in hue alone.

import { urlOf } from "./api.js";

/** @typedef {import("maplibre-gl").LayerSpecification} LayerSpecification */

export const INK = "#22303c";
export const WATER = "#1c68b0";
export const RIDGE = "#a8431f";
const DEEP_WATER = "#0b3a6e";
const GOLD = "#ffc42e";
const FOUND = "#c8137a";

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
  streams: { colour: WATER, slider: "area", widths: [0.7, 3.2] },
  ridges: { colour: RIDGE, slider: "prominence", widths: [0.95, 2.2] },
  thalwegs: { colour: "#0d6a80", slider: "prominence", widths: [1, 2.2], dashes: [3, 1.6] },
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
 * Any other layer that the terrain's schema declares gets a plain look for its kind of shape.
 * @param {import("./api.js").Terrain["layers"]} layers
 */
function adopt(layers) {
  const colour = "#6b3fa0";
  for (const [name, { geometry }] of Object.entries(layers)) {
    if (geometry.startsWith("Point")) LAYERS[name] ??= { colour, symbol: [] };
    else if (geometry.startsWith("Line")) LAYERS[name] ??= { colour, widths: [1, 2.6] };
    else LAYERS[name] ??= { colour, fills: [colour] };
  }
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
 * @param {[number, number, number, number]} bounds
 * @returns {import("maplibre-gl").StyleSpecification}
 */
export function styleOf(terrain, bounds) {
  adopt(terrain.layers);
  /** @param {string} layer */
  const tiled = (layer) => ({
    tiles: [urlOf(`tiles/${layer}/{z}/{x}/{y}`)],
    bounds,
    maxzoom: terrain.plane.deepest_zoom,
  });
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
  const { min_z: low, max_z: high } = terrain.properties;
  for (const name of Object.keys(LAYERS)
    .reverse()
    .filter((name) => name in terrain.layers)) {
    sources[name] = { type: "vector", ...tiled(name), minzoom: terrain.plane.home_zoom - 3 };
    // Hidden at first, so that a layer that stays off is never read.
    for (const layer of landformLayers(name, high - low < 100 ? 1 : 0)) {
      layers.push(Object.assign(layer, { layout: { ...layer.layout, visibility: "none" } }));
    }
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
  const order = ({ type }) => ({ background: 0, raster: 0, fill: 1, line: 2 })[String(type)] ?? 3;
  return { version: 8, sources, layers: layers.sort((a, b) => order(a) - order(b)) };
}

/**
 * @param {string} name
 * @param {number} decimals of a peak's height
 * @returns {LayerSpecification[]}
 */
function landformLayers(name, decimals) {
  const { colour, widths, dashes, fills } = LAYERS[name];
  const from = { id: name, source: name, "source-layer": name };
  if (widths) {
    const paint = {
      "line-color": colour,
      "line-width": byWeight(widths),
      "line-opacity": byWeight([0.75, 1]),
    };
    return [
      {
        ...from,
        type: "line",
        layout: ROUND,
        paint: dashes ? { ...paint, "line-dasharray": dashes } : paint,
      },
    ];
  }
  if (fills) {
    /** @type {any} */
    const tint = ["to-color", ["at", ["%", ["get", "id"], fills.length], ["literal", fills]]];
    return [
      { ...from, type: "fill", paint: { "fill-color": tint, "fill-opacity": 0.3 } },
      {
        ...from,
        id: `${name} outlines`,
        type: "line",
        paint: { "line-color": colour, "line-width": 0.6, "line-opacity": 0.7 },
      },
    ];
  }
  /** @type {any} */
  const greatestFirst = ["-", ["get", "importance"]];
  /** @type {LayerSpecification} */
  const symbols = {
    ...from,
    type: "symbol",
    layout: {
      "icon-image": name,
      "icon-size": byWeight([0.68, 1.2]),
      "icon-padding": 0,
      "symbol-sort-key": greatestFirst,
    },
  };
  if (name !== "peaks") return [symbols];
  /** @type {any} */
  const onEdge = ["to-boolean", ["get", "on_edge"]];
  /** @type {any} */
  const height = [
    "number-format",
    ["/", ["round", ["*", ["get", "z"], 10 ** decimals]], 10 ** decimals],
    { locale: "en" },
  ];
  return [
    // A peak on the edge is often only where the data cuts a slope, so it is kept quiet.
    {
      ...symbols,
      layout: {
        ...symbols.layout,
        "icon-allow-overlap": true,
        "icon-size": ["case", onEdge, 0.6, byWeight([0.68, 1.2])],
      },
      paint: { "icon-opacity": ["case", onEdge, 0.6, 1] },
    },
    {
      ...from,
      id: "peaks heights",
      type: "symbol",
      layout: {
        "icon-image": ["case", onEdge, "", ["concat", "text:", height]],
        "icon-anchor": "bottom",
        "icon-offset": [0, -6],
        "icon-size": ["step", ["get", "weight"], 0.88, 0.4, 1],
        "icon-padding": 24,
        "symbol-sort-key": greatestFirst,
      },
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
    ["literal", ["watershed", "flow", "dale", "spill", "thalweg", "place"]],
  ];
  /** @type {any} */
  const isPass = ["in", ["get", "role"], ["literal", ["key col", "spill"]]];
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

/**
 * A canvas of twice the density, with its origin in the middle.
 * @param {number} width
 * @param {number} height
 */
function sheet(width, height) {
  const canvas = Object.assign(document.createElement("canvas"), {
    width: 2 * width,
    height: 2 * height,
  });
  const pen = /** @type {CanvasRenderingContext2D} */ (
    canvas.getContext("2d", { willReadFrequently: true })
  );
  pen.setTransform(2, 0, 0, 2, width, height);
  return Object.assign(pen, {
    lineJoin: "round",
    lineCap: "round",
    textAlign: "center",
    textBaseline: "middle",
  });
}

/**
 * A layer's symbol, for the map or for the legend.
 * @param {string} name
 */
export function symbolOf(name, width = 16) {
  const { colour, symbol, dashes, fills } = LAYERS[name];
  const pen = sheet(width, 16);
  if (symbol) {
    for (const [x, y] of symbol) pen.lineTo(x, y);
    if (!symbol.length) pen.arc(0, 0, 6, 0, 2 * Math.PI);
    pen.closePath();
    const isPale = name === "saddles" || name === "depressions";
    Object.assign(pen, {
      fillStyle: colour,
      strokeStyle: isPale ? INK : "#fff",
      lineWidth: isPale ? 2.4 : 2,
    });
    pen.stroke();
    pen.fill();
  } else if (fills) {
    Object.assign(pen, { fillStyle: `${fills[0]}66`, strokeStyle: colour, lineWidth: 0.8 });
    pen.fillRect(-9, -5.5, 18, 11);
    pen.strokeRect(-9, -5.5, 18, 11);
  } else {
    Object.assign(pen, { strokeStyle: colour, lineWidth: 2 });
    pen.setLineDash((dashes ?? []).map((length) => 2.2 * length));
    pen.moveTo(-10, name === "ridges" ? 3 : 2);
    if (name === "ridges") for (const x of [-3, 3, 10]) pen.lineTo(x, x === 3 ? 2 : -3);
    else pen.bezierCurveTo(-3, -8, 3, 8, 10, -2);
    pen.stroke();
  }
  return pen;
}

/**
 * The image that a style names. Text is drawn here too, since there is no font server.
 * @param {string} id a layer, or "text:" or "flag:" and some words
 */
export function imageOf(id) {
  const [, kind, words] = id.match(/^(text|flag):(.*)/s) ?? [];
  const pen = kind ? lettering(words, kind === "flag") : symbolOf(id);
  return pen.getImageData(0, 0, pen.canvas.width, pen.canvas.height);
}

/**
 * @param {string} words
 * @param {boolean} isFlag
 */
function lettering(words, isFlag) {
  const font = `600 ${isFlag ? 12 : 11.5}px ${getComputedStyle(document.body).fontFamily}`;
  const width =
    Math.ceil(Object.assign(sheet(1, 1), { font }).measureText(words).width) + (isFlag ? 14 : 6);
  const pen = Object.assign(sheet(width, isFlag ? 20 : 16), { font });
  if (isFlag) {
    pen.fillStyle = INK;
    pen.roundRect(-width / 2, -10, width, 20, 4);
    pen.fill();
  } else {
    Object.assign(pen, { strokeStyle: "#fffdf5d9", lineWidth: 3 }).strokeText(words, 0, 0.5);
  }
  pen.fillStyle = isFlag ? "#fff" : "#43200f";
  pen.fillText(words, 0, 0.5);
  return pen;
}
