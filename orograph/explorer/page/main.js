// Starts the page.

import { describeTerrain } from "./about.js";
import { ask, context, get, server } from "./api.js";
import { Console } from "./console.js";
import { startCamera, startReadout, startRelief, startScale } from "./controls.js";
import { startLegend } from "./legend.js";
import { TerrainMap } from "./map.js";
import { Selection } from "./selection.js";
import { announce, byId, element, fill } from "./widgets.js";

const POLL_MS = 4000;

async function offerTerrains() {
  /** @type {{name: string}[]} */
  const terrains = await get("terrains");
  const current = context.get("terrain") ?? terrains[0]?.name;
  if (current !== undefined) context.set("terrain", current);
  const picker = fill(
    byId("picker"),
    ...terrains.map(({ name }) => element("option", { value: name }, name)),
  );
  picker.value = byId("name").textContent = current ?? "";
  picker.hidden = terrains.every(({ name }) => name === current);
  byId("name").hidden = !picker.hidden;
  picker.onchange = () =>
    location.assign(
      `?${new URLSearchParams({ token: context.get("token") ?? "", terrain: picker.value })}`,
    );
}

/**
 * Follow the attachments, and say so when the terrain is replaced or dropped, or the server stops.
 * @param {TerrainMap} map
 */
function watch(map) {
  let isGone = false;
  const readAgain = async () => {
    const { edition, layers, kinds } = await get("terrain");
    Object.assign(map.terrain, { edition, kinds });
    map.setAttachments(layers);
    server.dispatchEvent(new Event("attached"));
  };
  /** @param {string} [otherwise] what to say if the terrain is as it was */
  const check = async (otherwise) => {
    if (isGone) return;
    const trouble = await get("version")
      .then(async ({ edition }) => (edition === map.terrain.edition ? otherwise : readAgain()))
      .catch((error) => error.message);
    if (trouble && !isGone) announce(trouble);
  };
  setInterval(() => document.hidden || check(), POLL_MS);
  map.gl.on("error", async ({ error }) => {
    if (error.message === "AbortError") return; // a tile that is no longer wanted
    const reason = await error.body
      ?.text()
      .then(JSON.parse)
      .catch(() => null);
    check(`Part of the map could not be drawn. ${reason?.error ?? error.message}`);
  });
  server.addEventListener("changed", (event) => {
    if (isGone) return;
    isGone = true;
    map.blank();
    const reload = element("button", { onclick: () => location.reload() }, "Reload");
    announce(/** @type {CustomEvent} */ (event).detail, reload);
  });
}

async function start() {
  await offerTerrains();
  /** @type {import("./api.js").Terrain} */
  const terrain = await get("terrain");
  context.set("version", terrain.version);
  document.title = `${terrain.name} · Orograph`;
  if (terrain.no_relief) announce(`The relief cannot be drawn. ${terrain.no_relief}`);
  describeTerrain(terrain);
  const map = new TerrainMap(terrain);

  await map.ready;
  watch(map);
  await new Console(map, new Selection(map)).offerExamples();
  map.gl.resize(); // to the room that the console has left
  for (const startControl of [startCamera, startRelief, startScale, startReadout])
    startControl(map);
  await startLegend(map);
  // The server takes a second over its first watershed, so have that done before the first click.
  if (terrain.has_drainage)
    map.gl.once("idle", () =>
      ask("watershed", { x: map.camera.x, y: map.camera.y, max_distance: 0 }).catch(() => {}),
    );
  Object.assign(window, { explorer: map }); // for the browser's own console, and for tests
}

start().catch((error) => {
  byId("loading").hidden = true;
  announce(
    /webgl/i.test(error.message)
      ? "The map needs WebGL, which this browser has not started."
      : error.message,
  );
});
