// The view of a place: its watershed, the way down from it, and its river.

import { ask, get, records } from "./api.js";
import { profileChart } from "./charts.js";
import { describePlace, pointAt } from "./map.js";
import { downloads, element, facts, note, quantity, warning } from "./widgets.js";

/** @typedef {import("./api.js").Answer} Answer */
/** @typedef {import("./charts.js").Station} Station */
/** @typedef {import("./map.js").Place} Place */
/** @typedef {import("./map.js").TerrainMap} TerrainMap */
/** @typedef {import("./selection.js").Selection} Selection */
/** @typedef {import("./selection.js").View} View */

/**
 * @param {Selection} selection
 * @param {Place} place
 * @returns {Promise<View>}
 */
export async function placeView(selection, place) {
  const { terrain } = selection.map;
  const faces = Promise.allSettled([ask("hill_at", place), ask("dale_at", place)]);
  const water = terrain.has_drainage
    ? await waterView(selection, place).catch((error) => error)
    : null;
  const [hill, dale] = (await faces).map((outcome) =>
    outcome.status === "fulfilled" ? outcome.value : undefined,
  );
  if (hill) selection.known.hill = records(hill)[0].hill;
  const inside = [
    hill && selection.linkTo("Hill", selection.known.hill),
    dale && selection.linkTo("Dale", records(dale)[0].dale),
  ];
  const where = hill || dale ? facts([{ name: "Lies in", value: inside }]) : null;
  if (water && !(water instanceof Error)) return { ...water, parts: [...water.parts, where] };
  const why = water
    ? water.message
    : dale
      ? "A TIN has no watersheds. The dale is all the land that slopes to one pit."
      : "There is no land here.";
  return {
    title: dale ? "Dale" : "Place",
    parts: [
      note(describePlace(terrain, place)),
      water ? warning(why) : element("p", {}, why),
      where,
      dale && downloads(dale.result, "dale"),
    ],
    features: [...shapesOf(dale, "dale"), pointAt(place, { role: "place" })],
  };
}

/**
 * @param {Selection} selection
 * @param {Place} place
 * @returns {Promise<View>}
 */
async function waterView(selection, place) {
  const { map } = selection;
  const { surface_layout: hasHeights, min_area: leastArea } = map.terrain.properties;
  // A terrain stored without its flow directions can only answer at the nearest stream.
  const watershed = await ask("watershed", {
    ...place,
    ...(hasHeights ? { max_distance: 0 } : {}),
  });
  const [{ area, reach, x, y, snap_distance: moved }] = records(watershed);
  const [mouth, isRiver] = [{ x, y }, reach !== null && area >= leastArea * (1 - 1e-9)];
  const [flow, profile, section, river] = await Promise.all([
    ask("flow_path", mouth),
    reach === null ? undefined : ask("profile", { reach }),
    isRiver ? sectionOf(map, mouth) : undefined,
    isRiver ? get(`landforms/${reach}`) : undefined,
  ]);
  const [{ length, outlet }] = records(flow);
  Object.assign(selection.known, reach === null ? { outlet } : { reach, outlet });
  const steepness = river?.properties.find((/** @type {any} */ { name }) => name === "steepness");
  const parts = [
    element("p", { className: "figure" }, quantity(area, "m²")),
    note(`drains through ${describePlace(map.terrain, mouth)}`),
    !hasHeights &&
      moved > 0 &&
      note(
        `That is the nearest stream, ${quantity(moved, "m")} away. For a watershed on any slope, ingest the terrain again.`,
      ),
    ...watershed.warnings.map(warning),
    downloads(watershed.result, "watershed"),
    element("h3", {}, "The way downstream"),
    facts([
      { name: "Length", value: quantity(length, "m") },
      {
        name: "By way of",
        value: [
          reach !== null && selection.linkTo("Reach", reach),
          selection.linkTo("Outlet", outlet),
        ],
      },
      ...(steepness
        ? [{ ...steepness, name: "Steepness here", value: quantity(steepness.value) }]
        : []),
    ]),
    ...flow.warnings.map(warning),
    downloads(flow.result, "flow-path"),
    ...(profile ? profileParts(map, profile, mouth) : []),
    ...(section?.parts ?? []),
  ];
  const features = [
    ...shapesOf(watershed, "watershed"),
    ...shapesOf(flow, "flow"),
    ...(section?.features ?? []),
    pointAt(mouth, { role: "place", label: quantity(area, "m²") }),
  ];
  return { title: "Watershed", parts, features };
}

/**
 * @param {TerrainMap} map
 * @param {Answer} profile
 * @param {Place} place
 */
function profileParts(map, profile, place) {
  const stations = /** @type {Station[]} */ (records(profile)).sort(
    (a, b) => a.distance - b.distance,
  );
  return [
    element("h3", {}, "The river's long profile"),
    chartAt(map, stations, place, "Long profile", "along the river"),
    ...profile.warnings.map(warning),
    downloads(profile.result, "profile"),
  ];
}

/**
 * The valley's cross-section at a cell of a stream.
 * @param {TerrainMap} map
 * @param {Place} place
 * @returns {Promise<Omit<View, "title">>}
 */
export async function sectionOf(map, place) {
  const heading = element("h3", {}, "The valley's cross-section");
  const section = await ask("section", { ...place, max_distance: 0 }).catch((error) => error);
  if (section instanceof Error) return { parts: [heading, warning(section.message)], features: [] };
  const [{ width, depth }] = records(section);
  const parts = [
    heading,
    section.stations.length > 1 &&
      chartAt(map, section.stations, place, "Cross-section", "from the left rim"),
    facts([
      { name: "Valley width", value: quantity(width, "m"), meaning: "At the lower rim" },
      { name: "Valley depth", value: quantity(depth, "m"), meaning: "Below the lower rim" },
    ]),
    ...section.warnings.map(warning),
    downloads(section.result, "section"),
  ];
  return { parts, features: shapesOf(section, "section") };
}

/**
 * A chart of heights that marks a place, and shows on the map where the pointer is.
 * @param {TerrainMap} map
 * @param {Station[]} stations
 * @param {Place} place
 * @param {string} title
 * @param {string} caption
 */
function chartAt(map, stations, place, title, caption) {
  /** @param {Place} station */
  const away = ({ x, y }) => Math.hypot(x - place.x, y - place.y);
  const nearest = stations.reduce((best, station) => (away(station) < away(best) ? station : best));
  return profileChart(stations, nearest, title, caption, (station) =>
    map.draw("cursor", station ? [pointAt(station, { label: quantity(station.z, "m") })] : []),
  );
}

/**
 * @param {Answer | undefined} answer
 * @param {string} role
 */
function shapesOf(answer, role) {
  const shapes = answer?.features.filter(({ geometry }) => geometry.type !== "Point") ?? [];
  return shapes.map((feature) => ({ ...feature, properties: { role } }));
}
