// The images of the map and its legend. Text is drawn here too, since there is no font server.

import { INK, LAYERS } from "./style.js";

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
export function symbolOf(name, width = 16, isHollow = false) {
  const { colour, symbol, dashes, fills } = LAYERS[name];
  const pen = sheet(width, 16);
  if (symbol) {
    for (const [x, y] of symbol) pen.lineTo(x, y);
    if (!symbol.length) pen.arc(0, 0, 6, 0, 2 * Math.PI);
    pen.closePath();
    const isPale = isHollow || name === "saddles" || name === "depressions";
    Object.assign(pen, {
      fillStyle: isHollow ? "#fff" : colour,
      strokeStyle: isHollow ? colour : isPale ? INK : "#fff",
      lineWidth: isPale ? 2.4 : 2,
    });
    pen.stroke();
    pen.fill();
  } else if (fills) {
    Object.assign(pen, {
      fillStyle: `${fills[0]}${name === "ponds" ? "dd" : "66"}`,
      strokeStyle: colour,
      lineWidth: 0.8,
    });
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
 * The image that a style names.
 * @param {string} id a layer, which may follow "hollow:", or "text:" or "flag:" and some words
 */
export function imageOf(id) {
  const [, kind, rest = id] = id.match(/^(text|flag|hollow):(.*)/s) ?? [];
  const words = rest.length > 40 ? `${rest.slice(0, 39)}…` : rest;
  const pen =
    kind && kind !== "hollow" ? lettering(words, kind === "flag") : symbolOf(rest, 16, !!kind);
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
