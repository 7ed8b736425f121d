// The server's routes, and the shapes of their answers. docs/explorer.md describes them.

/**
 * @typedef {object} Terrain
 * @property {string} name
 * @property {string} version
 * @property {boolean} has_drainage
 * @property {string | null} crs_name
 * @property {boolean} is_angular
 * @property {Record<string, any>} properties
 * @property {{to_world: number[], bounds: number[], side: number, stretches: number[],
 *   home_zoom: number, deepest_zoom: number}} plane
 * @property {{tints: {z: number, colour: string}[], land: number[], exaggeration: number,
 *   elevation_unit: number} | null} relief
 * @property {string | null} no_relief
 * @property {string} edition
 * @property {Record<string, Layer>} layers
 * @property {{name: string, meaning: string,
 *   properties: {name: string, unit: string | null, meaning: string}[]}[]} kinds
 *
 * @typedef {{kind: string, meaning: string, geometry: string, unit: string,
 *   version?: string, shade?: string | null}} Layer of which only an attachment has a version
 * @typedef {{count: number, smallest: number, greatest: number, least: number[],
 *   breaks: number[]}} LayerFacts
 * @typedef {{type: "Feature", properties: Record<string, any>, geometry: any}} Feature
 *
 * @typedef {object} Answer
 * @property {string[]} columns
 * @property {(string | null)[]} units
 * @property {any[][]} rows
 * @property {boolean} cut
 * @property {Feature[]} features
 * @property {string[]} warnings
 * @property {number} result
 * @property {import("./charts.js").Station[]} [stations]
 */

const address = new URLSearchParams(location.search);

/** What every request carries. Once the terrain has loaded, it has its version too. */
export const context = new URLSearchParams({ token: address.get("token") ?? "" });
if (address.has("terrain")) context.set("terrain", address.get("terrain") ?? "");

/** Fires "changed" when the terrain is replaced or dropped, and "attached" for its attachments. */
export const server = new EventTarget();

/**
 * @param {string} route
 * @param {Record<string, unknown>} [parameters]
 */
export function urlOf(route, parameters = {}) {
  const query = new URLSearchParams(context);
  for (const [name, value] of Object.entries(parameters)) query.set(name, String(value));
  return `${new URL("api/", location.href)}${route}?${query}`;
}

/**
 * Throws an Error whose message is fit to show.
 * @param {string} url
 * @param {RequestInit} [options]
 */
export async function request(url, options) {
  const response = await fetch(url, options).catch(() => {
    throw new Error("The explorer is not answering. If it was stopped, start it again.");
  });
  if (response.ok) return response;
  const { error } = await response.json();
  if (response.status === 409) server.dispatchEvent(new CustomEvent("changed", { detail: error }));
  throw new Error(error);
}

/**
 * @param {string} route
 * @param {Record<string, unknown>} [parameters]
 */
export async function get(route, parameters) {
  return (await request(urlOf(route, parameters))).json();
}

/**
 * @param {string} route
 * @param {object} [body]
 */
export async function post(route, body = {}) {
  return (await request(urlOf(route), { method: "POST", body: JSON.stringify(body) })).json();
}

/**
 * @param {string} name
 * @param {Record<string, unknown>} [parameters]
 * @returns {Promise<Answer>}
 */
export function ask(name, parameters) {
  return get(`questions/${name}`, parameters);
}

/**
 * An answer's rows, each by the names of the columns.
 * @param {Answer} answer
 * @returns {Record<string, any>[]}
 */
export function records({ columns, rows }) {
  return rows.map((row) => Object.fromEntries(columns.map((name, at) => [name, row[at]])));
}
