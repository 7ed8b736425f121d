// A river's long profile and cross-section, and Horton's plot, as SVG.

import { INK, RIDGE, WATER } from "./style.js";
import { quantity } from "./widgets.js";

const [WIDTH, LEFT, TOP] = [294, 38, 8];

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {(Node | string)[]} children
 */
function svg(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.append(...children);
  return made;
}

/**
 * About four round values from `low` to `high`.
 * @param {number} low
 * @param {number} high
 */
function ticks(low, high) {
  const rough = (high - low || 1) / 4.5;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * ([1, 2, 5].find((digit) => digit * decade >= rough) ?? 10);
  const first = Math.ceil(low / step);
  return Array.from(
    { length: Math.floor(high / step) - first + 1 },
    (_, at) => (first + at) * step,
  );
}

/**
 * @typedef {{low: number, high: number, ticks: number[], text: (value: number) => string}} Axis
 * @param {string} label for a screen reader
 * @param {Axis} across
 * @param {Axis} up
 * @param {string} caption under the horizontal axis
 * @param {number} right margin
 */
function frame(label, across, up, caption, right = 8, height = 132) {
  const floor = height - 30;
  /** @param {number} value */
  const x = (value) =>
    LEFT + ((value - across.low) / (across.high - across.low || 1)) * (WIDTH - LEFT - right);
  /** @param {number} value */
  const y = (value) => floor - ((value - up.low) / (up.high - up.low || 1)) * (floor - TOP);
  const chart = svg(
    "svg",
    { class: "chart", viewBox: `0 0 ${WIDTH} ${height}`, role: "img", "aria-label": label },
    ...up.ticks.flatMap((value) => [
      svg("line", { class: "grid", x1: LEFT, x2: WIDTH - right, y1: y(value), y2: y(value) }),
      svg("text", { x: LEFT - 5, y: y(value) + 3.5, "text-anchor": "end" }, up.text(value)),
    ]),
    ...across.ticks.map((value) =>
      svg("text", { x: x(value), y: floor + 14, "text-anchor": "middle" }, across.text(value)),
    ),
    svg("text", { x: (LEFT + WIDTH - right) / 2, y: height - 2, "text-anchor": "middle" }, caption),
  );
  return { chart, x, y, floor };
}

/**
 * @typedef {{distance: number, x: number, y: number, z: number}} Station
 * @param {Station[]} stations in order of distance
 * @param {Station} chosen
 * @param {string} title
 * @param {string} caption what the distance is from
 * @param {(station: Station | null) => void} onpoint called as the pointer moves along it
 */
export function profileChart(stations, chosen, title, caption, onpoint) {
  const low = stations.reduce((least, { z }) => Math.min(least, z), Infinity);
  const high = stations.reduce((most, { z }) => Math.max(most, z), -Infinity);
  const length = stations[stations.length - 1].distance;
  const [unit, metres] = length >= 2000 ? ["km", 1000] : ["m", 1];
  const { chart, x, y, floor } = frame(
    `${title}: from ${quantity(high, "m")} to ${quantity(low, "m")} over ${quantity(length, "m")}`,
    { low: 0, high: length, ticks: ticks(0, length), text: (value) => quantity(value / metres) },
    { low: low - (high - low) * 0.06, high, ticks: ticks(low, high), text: quantity },
    `Height, m, against ${unit} ${caption}`,
  );
  const points = stations
    .map(({ distance, z }) => `${x(distance).toFixed(1)},${y(z).toFixed(1)}`)
    .join(" ");
  const dot = svg("circle", { r: 4, fill: "#0b3a6e", stroke: "#fff", "stroke-width": 1.5 });
  /** @param {Station} station */
  const mark = ({ distance, z }) => {
    dot.setAttribute("cx", String(x(distance)));
    dot.setAttribute("cy", String(y(z)));
  };
  mark(chosen);
  chart.append(
    svg("polygon", { class: "ground", points: `${x(0)},${floor} ${points} ${x(length)},${floor}` }),
    svg("polyline", {
      points,
      fill: "none",
      stroke: WATER,
      "stroke-width": 1.8,
      "stroke-linejoin": "round",
    }),
    dot,
  );
  chart.onpointermove = ({ clientX }) => {
    const box = chart.getBoundingClientRect();
    const at = ((clientX - box.left) / box.width) * WIDTH;
    const station =
      stations.find(({ distance }) => x(distance) >= at) ?? stations[stations.length - 1];
    mark(station);
    onpoint(station);
  };
  chart.onpointerleave = () => {
    mark(chosen);
    onpoint(null);
  };
  return chart;
}

/**
 * The number, mean length and mean area of streams against their order, on a logarithmic scale.
 * @param {Record<string, number>[]} orders rows of the `horton` question
 */
export function hortonChart(orders) {
  const [unit, metres] = orders[0].mean_area >= 1e5 ? ["km", 1000] : ["m", 1];
  const series = [
    { name: "number", colour: INK, sign: "●", values: orders.map((row) => row.streams) },
    {
      name: `length, ${unit}`,
      colour: RIDGE,
      sign: "▲",
      values: orders.map((row) => row.mean_length / metres),
    },
    {
      name: `area, ${unit}²`,
      colour: WATER,
      sign: "■",
      values: orders.map((row) => row.mean_area / metres ** 2),
    },
  ];
  const powers = series.flatMap(({ values }) =>
    values.filter((value) => value > 0).map(Math.log10),
  );
  const [low, high] = [Math.floor(Math.min(...powers)), Math.ceil(Math.max(...powers))];
  const numbers = orders.map((row) => row.stream_order);
  const { chart, x, y } = frame(
    "Horton's plot",
    {
      low: numbers[0] - 0.2,
      high: numbers[numbers.length - 1] + 0.2,
      ticks: numbers,
      text: String,
    },
    {
      low,
      high,
      ticks: ticks(low, high).filter(Number.isInteger),
      text: (power) => (10 ** power).toLocaleString("en", { notation: "compact" }),
    },
    "Strahler order",
    72,
    150,
  );
  for (const [row, { name, colour, sign, values }] of series.entries()) {
    const points = values.flatMap((value, at) =>
      value > 0 ? [[x(numbers[at]), y(Math.log10(value))]] : [],
    );
    /** @type {(x: number, y: number) => SVGElement} */
    const marker = (x, y) =>
      svg("text", { class: "sign", x, y: y + 3, fill: colour, "text-anchor": "middle" }, sign);
    chart.append(
      svg("polyline", {
        points: points.join(" "),
        fill: "none",
        stroke: colour,
        "stroke-width": 1.3,
      }),
      ...points.map(([x, y]) => marker(x, y)),
      marker(WIDTH - 62, 44 + 16 * row),
      svg("text", { x: WIDTH - 54, y: 47.5 + 16 * row }, name),
    );
  }
  return chart;
}
