// The panel about the whole terrain: its summary, Horton's plot, assumptions, checks and labels.

import { ask, get, records, server } from "./api.js";
import { hortonChart } from "./charts.js";
import {
  byId,
  downloads,
  element,
  facts,
  failure,
  fill,
  inWords,
  note,
  quantity,
  warning,
} from "./widgets.js";

/** @typedef {import("./widgets.js").Child} Child */

/**
 * A part of the panel, which asks for its contents when it is first opened.
 * @param {string} title
 * @param {boolean} open
 * @param {() => Promise<Child[]>} contents
 */
function part(title, open, contents) {
  const body = element("div", {}, note("Working…"));
  const details = element("details", {}, element("summary", {}, title), body);
  const load = async () => fill(body, ...(await contents().catch((error) => [failure(error)])));
  details.addEventListener("toggle", load, { once: true });
  return Object.assign(details, { open });
}

/** @param {import("./api.js").Terrain} terrain */
export function describeTerrain(terrain) {
  const { name, properties, crs_name: crs, has_drainage: hasDrainage } = terrain;
  const schema = element("div");
  const listKinds = () => fill(schema, ...terrain.kinds.map(describeKind));
  listKinds();
  server.addEventListener("attached", listKinds);
  const {
    rows,
    columns,
    area,
    min_z: low,
    max_z: high,
    method,
    min_persistence: persistence,
  } = properties;
  /** @type {string[]} */
  const assumptions = properties.assumptions?.split("\n") ?? [];
  /** @type {string[]} */
  const sources =
    properties.source?.split("\n").map((/** @type {string} */ path) => path.split(/[/\\]/).pop()) ??
    [];
  const overview = [
    {
      name: "Source",
      value: sources.length > 1 ? `${sources.length} files` : (sources[0] ?? "memory"),
      meaning: properties.source ?? "",
    },
    { name: "Surface", value: rows ? `${quantity(rows)} × ${quantity(columns)} cells` : "TIN" },
    { name: "CRS", value: crs ?? "none" },
    { name: "Area", value: quantity(area, "m²") },
    { name: "Heights", value: `${quantity(low, "m")} to ${quantity(high, "m")}` },
    {
      name: "Method",
      value: method + (persistence ? `, simplified by ${quantity(persistence, "m")}` : ""),
    },
  ];
  fill(
    byId("about"),
    element("h2", {}, name),
    facts(overview),
    part("Summary", true, summary),
    hasDrainage && part("Horton's plot", true, horton),
    part(`Assumptions (${assumptions.length})`, assumptions.length > 0, async () =>
      assumptions.length
        ? assumptions.map(warning)
        : [note("Nothing had to be assumed or repaired.")],
    ),
    part("Checks", false, checks),
    part("Labels and properties", false, async () => [schema]),
  );
}

/** @param {import("./api.js").Terrain["kinds"][number]} kind */
function describeKind({ name, meaning, properties }) {
  const listed = properties.map(({ name, unit, meaning }) => ({
    name,
    meaning,
    value: unit ?? "",
  }));
  return element("details", {}, element("summary", {}, name), note(`${meaning}.`), facts(listed));
}

async function summary() {
  const [row] = records(await ask("summary"));
  const counts = Object.entries(row).filter(
    ([name, value]) => value && !["area", "min_z", "max_z"].includes(name),
  );
  const list = facts(
    counts.map(([name, value]) => ({
      name: inWords(name),
      value: typeof value === "number" ? quantity(value) : String(value),
    })),
  );
  return [Object.assign(list, { className: "counts" })];
}

async function horton() {
  const [table, fit] = await Promise.all([ask("horton"), ask("horton_ratios").catch(() => null)]);
  const fitted = fit ? records(fit) : [];
  if (!table.rows.length) return [note("The terrain has no streams.")];
  const ratios = Object.entries(fitted[0] ?? {}).filter(
    ([name, value]) => name.endsWith("_ratio") && value !== null,
  );
  return [
    hortonChart(records(table)),
    facts(ratios.map(([name, value]) => ({ name: inWords(name), value: quantity(value) }))),
    ...[...new Set([...table.warnings, ...(fit?.warnings ?? [])])].map(warning),
    downloads(table.result, "horton"),
  ];
}

async function checks() {
  const rows = records(await get("checks"));
  const failed = rows.filter(({ passed }) => !passed).length;
  return [
    failed
      ? failure(`${failed} of ${rows.length} checks fail.`)
      : element("p", {}, `All ${rows.length} checks pass.`),
    facts(
      rows.map(({ check, passed, violations }) => ({
        name: inWords(check),
        value: passed ? "✓ passed" : `✗ ${quantity(violations)} violations`,
      })),
    ),
  ];
}
