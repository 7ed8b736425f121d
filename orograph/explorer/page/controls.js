// What lies on the map, but for the legend: the 3D switch, the scale bar and the readout.

import { follow, save, savedNumbers } from "./address.js";
import { get } from "./api.js";
import { describePlace } from "./map.js";
import { byId, element, fill, quantity } from "./widgets.js";

/** @typedef {import("./map.js").TerrainMap} TerrainMap */

/**
 * Round numbers from about `low` up to `high`. The server groups lines at the same ones.
 * @param {number} low
 * @param {number} high
 */
export function ladder(low, high) {
  const steps = [];
  for (let power = Math.floor(Math.log10(low)); 10 ** power <= high; power++) {
    steps.push(
      ...[1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8].map((digits) => Number(`${digits}e${power}`)),
    );
  }
  return steps.filter((step) => step >= low && step <= high);
}

/**
 * Make a slider run over `steps`, and return a function that shows a value on it.
 * @param {string} id
 * @param {number[]} steps
 * @param {(value: number) => void} onchange
 */
export function slider(id, steps, onchange) {
  const input = Object.assign(byId(id), { max: steps.length - 1 });
  input.oninput = () => onchange(steps[input.value]);
  return (/** @type {number} */ value, /** @type {string} */ text) => {
    input.value = steps.indexOf(nearest(steps, value));
    byId(`${id}-value`).textContent = input.ariaValueText = text;
  };
}

/**
 * @param {number[]} steps
 * @param {number} value
 */
function nearest(steps, value) {
  return steps.reduce((best, step) =>
    Math.abs(step - value) < Math.abs(best - value) ? step : best,
  );
}

/** @param {TerrainMap} map */
export function startCamera(map) {
  byId("legend").open = innerWidth > 980;
  follow(() => {
    const [x, y, zoom, bearing = 0, pitch = 0] = savedNumbers("view");
    if (zoom === undefined) map.showAll(false);
    else map.camera = { x, y, zoom, bearing, pitch };
  });
  byId("home").onclick = () => map.showAll();
  map.gl.on("moveend", () => {
    const { x, y, zoom, bearing, pitch } = map.camera;
    const rounded = [
      x.toPrecision(10),
      y.toPrecision(10),
      zoom.toFixed(3),
      bearing.toFixed(1),
      pitch.toFixed(1),
    ];
    save({ view: rounded.map(Number).join() });
  });
  map.gl.on("dataloading", () => (byId("loading").hidden = false));
  map.gl.on("idle", () => (byId("loading").hidden = true));
}

/** @param {TerrainMap} map */
export function startRelief(map) {
  const { relief } = map.terrain;
  const toggle = byId("in-3d");
  toggle.disabled = byId("exaggeration").disabled = byId("tints").hidden = !relief;
  if (!relief) return;
  const steps = ladder(Math.min(relief.exaggeration / 5, 0.5), 5 * relief.exaggeration);
  let exaggeration = relief.exaggeration;
  const show = slider("exaggeration", steps, (value) => {
    exaggeration = value;
    if (toggle.checked) apply();
    else toggle.click();
  });
  const apply = () => {
    show(exaggeration, `${exaggeration}×`);
    map.setRelief(toggle.checked ? exaggeration : 0);
    save({ "3d": toggle.checked ? exaggeration : null });
  };
  toggle.onchange = () => {
    apply();
    map.gl.easeTo(toggle.checked ? { pitch: 55 } : { pitch: 0, bearing: 0 });
  };
  follow(() => {
    const [given] = savedNumbers("3d");
    toggle.checked = given !== undefined;
    exaggeration = nearest(steps, given ?? exaggeration);
    apply();
  });

  const [low, high] = [relief.tints[0].z, relief.tints[relief.tints.length - 1].z];
  const stops = relief.tints.map(
    ({ z, colour }) => `${colour} ${(100 * (z - low)) / (high - low || 1)}%`,
  );
  const ramp = element("div");
  ramp.style.background = `linear-gradient(90deg, ${stops.join()})`;
  const ends = [low, high].map((z) => quantity(high - low > 50 ? Math.round(z) : z, "m"));
  fill(
    byId("tints"),
    ramp,
    ...ends.map((end, at) => element("span", {}, `${"≤≥"[at]} ${end}`)),
  ).ariaLabel = `Tints for height, from ${ends.join(" to ")}`;
}

/** @param {TerrainMap} map */
export function startScale(map) {
  const draw = () => {
    const most = 130 * map.groundPixelSize;
    const decade = 10 ** Math.floor(Math.log10(most));
    const metres = decade * ([5, 2].find((digit) => digit * decade <= most) ?? 1);
    const bar = element("div");
    bar.style.width = `${metres / map.groundPixelSize}px`;
    fill(
      byId("scale"),
      bar,
      metres >= 1000 ? quantity(metres / 1000, "km") : quantity(metres, "m"),
    );
  };
  map.gl.on("move", draw);
  draw();
}

/** @param {TerrainMap} map */
export function startReadout(map) {
  /** @type {import("maplibre-gl").Point | null} */
  let next = null;
  let isAsking = false;
  // One request at a time, always for the latest place.
  /** @param {import("maplibre-gl").Point} pixel */
  const show = async (pixel) => {
    next = pixel;
    if (isAsking) return;
    isAsking = true;
    while (next) {
      const place = map.toPlace(map.gl.unproject(next));
      map.gl.getCanvas().style.cursor = !map.gl.isMoving() && map.hitAt(next) ? "pointer" : "";
      next = null;
      const { z } = map.terrain.relief ? await get("height", place).catch(() => ({})) : { z: null };
      const height = typeof z === "number" ? `    ${quantity(z, "m")}` : "";
      byId("readout").textContent = describePlace(map.terrain, place) + height;
    }
    isAsking = false;
  };
  map.gl.on("mousemove", ({ point }) => show(point));
  map.gl.on("moveend", () => {
    if (map.gl.getCanvas().matches(":focus-visible")) show(map.gl.project(map.gl.getCenter()));
  });
}
