// The map. Everything outside this module works in the terrain's own coordinates.

import { urlOf } from "./api.js";
import { drawingsOf, LAYERS, sourceOf, streamColour, styleOf } from "./style.js";
import { imageOf } from "./symbols.js";

/** @typedef {import("./api.js").Feature} Feature */
/** @typedef {{x: number, y: number}} Place */
/** @typedef {Place & {zoom: number, bearing: number, pitch: number}} Camera */
/** @typedef {{layer: string, properties: Record<string, any>}} Hit */

const { Map: MapLibre, MercatorCoordinate, NavigationControl, LngLatBounds } = maplibregl;
const WORLD_METRES = 2 * Math.PI * 6371008.8; // as MapLibre takes it
const REACH = 6; // pixels within which a click meets a line or a symbol
const CROSSHAIR = 11; // its radius, within which Enter does
const KEY_STEP = 14; // pixels, so few that the crosshair can be brought over any of them
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export class TerrainMap {
  /** @param {import("./api.js").Terrain} terrain */
  constructor(terrain) {
    this.terrain = terrain;
    this.bounds = boundsOf(terrain.plane.bounds);
    const [[west, south], [east, north]] = this.bounds.toArray();
    /** @type {[number, number, number, number]} */
    this.edges = [west, south, east, north];
    this.gl = new MapLibre({
      container: "map",
      style: styleOf(terrain, this.edges),
      bounds: this.bounds,
      minZoom: terrain.plane.home_zoom - 3,
      maxZoom: Math.min(terrain.plane.deepest_zoom + 2, 24),
      maxPitch: 75,
      renderWorldCopies: false,
      attributionControl: false,
      fadeDuration: 0,
    });
    this.gl.addControl(new NavigationControl({ visualizePitch: true }), "top-left");
    this.gl.on("styleimagemissing", ({ id }) =>
      this.gl.addImage(id, imageOf(id), { pixelRatio: 2 }),
    );
    this.gl.getCanvas().ariaLabel =
      "Map. Arrow keys move it, plus and minus zoom, and Enter selects what is in the middle.";
    this.gl.getCanvas().addEventListener("keydown", (event) => {
      const way = ARROWS[/** @type {keyof typeof ARROWS} */ (event.key)];
      if (!way || event.shiftKey || event.altKey || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      event.stopPropagation();
      const step = KEY_STEP * (event.repeat ? 3 : 1);
      this.gl.panBy([way[0] * step, way[1] * step], { animate: false });
    });
    this.ready = new Promise((resolve) => this.gl.once("style.load", resolve));
  }

  /** @param {number[]} coordinates */
  toLngLat([x, y]) {
    const [a, b, c, d, e, f] = this.terrain.plane.to_world;
    const down = Math.min(Math.max(d * x + e * y + f, 0), 1); // a query may return any numbers
    return new MercatorCoordinate(Math.min(Math.max(a * x + b * y + c, 0), 1), down)
      .toLngLat()
      .toArray();
  }

  /**
   * @param {import("maplibre-gl").LngLatLike} lngLat
   * @returns {Place}
   */
  toPlace(lngLat) {
    const [a, b, c, d, e, f] = this.terrain.plane.to_world;
    const world = MercatorCoordinate.fromLngLat(lngLat);
    const [u, v, determinant] = [world.x - c, world.y - f, a * e - b * d];
    return { x: (e * u - b * v) / determinant, y: (a * v - d * u) / determinant };
  }

  /** @returns {Camera} */
  get camera() {
    const { gl } = this;
    return {
      ...this.toPlace(gl.getCenter()),
      zoom: this.zoom,
      bearing: gl.getBearing(),
      pitch: gl.getPitch(),
    };
  }

  set camera({ x, y, zoom, bearing, pitch }) {
    this.gl.jumpTo({
      center: this.toLngLat([x, y]),
      zoom: zoom + this.terrain.plane.home_zoom,
      bearing,
      pitch,
    });
  }

  /** 0 when the terrain is 512 pixels across, and one more each time that doubles. */
  get zoom() {
    return this.gl.getZoom() - this.terrain.plane.home_zoom;
  }

  /** Metres of the plane in a pixel at the middle of the view. */
  get pixelSize() {
    return this.terrain.plane.side / 512 / 2 ** this.zoom;
  }

  /** The same on the ground, along x: in longitude and latitude it changes from south to north. */
  get groundPixelSize() {
    const { properties, plane } = this.terrain;
    const share = (this.camera.y - properties.min_y) / (properties.max_y - properties.min_y);
    const at = Math.min(Math.max(share, 0.001), 0.999) * (plane.stretches.length - 1);
    const [below, above] = plane.stretches.slice(Math.floor(at));
    return this.pixelSize * (below + (above - below) * (at % 1));
  }

  /** Fit all the land into the part of the map that the cards leave clear. */
  showAll(animate = true) {
    const { relief, plane } = this.terrain;
    this.gl.fitBounds(boundsOf(relief?.land ?? plane.bounds), {
      padding: this.#padding(14),
      animate,
      pitch: this.gl.getPitch(),
      bearing: 0,
    });
  }

  /** @param {number} margin */
  #padding(margin) {
    const frame = this.gl.getContainer().getBoundingClientRect();
    const legend = document.querySelector("#legend[open]")?.getBoundingClientRect();
    const right =
      legend && legend.left > frame.left + frame.width / 2 ? frame.right - legend.left : 0;
    const around = Math.min(margin, frame.height / 5, frame.width / 5);
    return { top: Math.max(around, 46), bottom: around, left: around, right: around + right };
  }

  /** @param {string} name */
  #drawings(name) {
    return this.gl.getLayersOrder().filter((id) => id.split(" ")[0] === name);
  }

  /**
   * @param {string} name
   * @param {boolean} isShown
   * @param {number} least importance to draw
   * @param {Record<string, unknown>} options for the server, which draws other tiles for each
   */
  setLayer(name, isShown, least, options = {}) {
    // Lesser hills and dales are not left out but merged, which is the server's work.
    const isMerged = name === "hills" || name === "dales";
    for (const id of this.#drawings(name)) {
      this.gl.setLayoutProperty(id, "visibility", isShown ? "visible" : "none");
      if (LAYERS[name].slider && !isMerged)
        this.gl.setFilter(id, [">=", ["get", "importance"], least]);
      if (id === "streams")
        this.gl.setPaintProperty(id, "line-color", streamColour("by" in options));
    }
    const source = /** @type {import("maplibre-gl").VectorTileSource} */ (this.gl.getSource(name));
    const tiles = urlOf(`tiles/${name}/{z}/{x}/{y}`, isMerged ? { least } : options);
    if (isShown && source.serialize().tiles?.[0] !== tiles) source.setTiles([tiles]);
  }

  /**
   * Take away the attachments that have gone or changed, and add those that have come.
   * @param {import("./api.js").Terrain["layers"]} layers
   */
  setAttachments(layers) {
    const before = this.terrain.layers;
    this.terrain.layers = layers;
    for (const [name, { version }] of Object.entries(before)) {
      if (layers[name]?.version === version) continue;
      for (const id of this.#drawings(name)) this.gl.removeLayer(id);
      this.gl.removeSource(name);
      delete LAYERS[name];
    }
    for (const name of Object.keys(layers).filter((name) => !this.gl.getSource(name))) {
      this.gl.addSource(name, sourceOf(this.terrain, name, this.edges));
      for (const drawing of drawingsOf(this.terrain, name)) {
        const above = { fill: "found areas", line: "found casings" }[String(drawing.type)];
        this.gl.addLayer(drawing, above ?? "found points");
      }
    }
  }

  /** @param {number} exaggeration of heights, or 0 for a flat map */
  setRelief(exaggeration) {
    const { plane, relief } = this.terrain;
    if (!relief) return;
    const unit = (relief.elevation_unit * WORLD_METRES) / 2 ** plane.home_zoom / plane.side;
    this.gl.setTerrain(
      exaggeration ? { source: "elevation", exaggeration: exaggeration * unit } : null,
    );
  }

  /**
   * @param {"found" | "selected" | "cursor"} source
   * @param {Feature[]} features
   */
  draw(source, features) {
    /** @type {(coordinates: any[]) => any[]} */
    const moved = (coordinates) =>
      typeof coordinates[0] === "number" ? this.toLngLat(coordinates) : coordinates.map(moved);
    const placed = features.flatMap((feature) =>
      partsOf(feature.geometry).map(({ type, coordinates }) => ({
        ...feature,
        geometry: { type, coordinates: moved(coordinates) },
      })),
    );
    const target = /** @type {import("maplibre-gl").GeoJSONSource | undefined} */ (
      this.gl.getSource(source)
    );
    target?.setData({ type: "FeatureCollection", features: placed });
  }

  /**
   * Move the map if some of the features are out of view, or, with `closer`, if they look small.
   * @param {Feature[]} features
   */
  reveal(features, closer = false) {
    const numbers = features.flatMap(({ geometry }) =>
      partsOf(geometry).flatMap((part) => part.coordinates.flat(3)),
    );
    const box = new LngLatBounds();
    for (let at = 0; at < numbers.length; at += 2) {
      const point = this.toLngLat([numbers[at], numbers[at + 1]]);
      if (this.bounds.contains(point)) box.extend(point);
    }
    if (box.isEmpty()) return;
    const view = this.gl.getBounds();
    if (!closer && view.contains(box.getSouthWest()) && view.contains(box.getNorthEast())) return;
    const maxZoom = Math.max(this.gl.getZoom(), closer ? this.terrain.plane.deepest_zoom - 2 : 0);
    this.gl.fitBounds(box, {
      padding: this.#padding(50),
      maxZoom,
      bearing: this.gl.getBearing(),
      duration: 700,
    });
  }

  /**
   * What is drawn at a pixel: the nearest symbol, or else a label, a line, or the smallest area.
   * @param {{x: number, y: number}} pixel
   * @returns {Hit | undefined}
   */
  hitAt({ x, y }, reach = REACH) {
    /** @type {(reach: number) => import("maplibre-gl").MapGeoJSONFeature[]} */
    const within = (reach) =>
      this.gl
        .queryRenderedFeatures([
          [x - reach, y - reach],
          [x + reach, y + reach],
        ])
        .filter(({ source, properties }) => source in LAYERS || properties.id !== undefined);
    /** @param {import("maplibre-gl").MapGeoJSONFeature} feature */
    const away = ({ geometry }) => {
      if (geometry.type !== "Point") return Infinity;
      const at = this.gl.project(/** @type {[number, number]} */ (geometry.coordinates));
      return Math.hypot(at.x - x, at.y - y);
    };
    /** @type {(features: import("maplibre-gl").MapGeoJSONFeature[]) => typeof features} */
    const lines = (features) =>
      features.filter(
        ({ geometry, source }) => geometry.type.endsWith("String") && source in LAYERS,
      );
    const [under, near] = [within(0), within(reach)];
    const points = near.filter((each) => away(each) <= reach + 5).sort((a, b) => away(a) - away(b));
    const areas = under.filter(({ layer, source }) => layer.type === "fill" && source in LAYERS);
    const pond = areas.find(({ source }) => source === "ponds");
    areas.sort((a, b) => (a.properties.area ?? 1e99) - (b.properties.area ?? 1e99));
    const found =
      points.find((each) => away(each) <= REACH) ??
      under.find(({ layer }) => layer.id.endsWith("labels")) ??
      points[0] ??
      pond ?? // which lies over the streams that cross it
      lines(within(1))[0] ??
      lines(near)[0] ??
      areas[0];
    return found && { layer: found.source, properties: found.properties };
  }

  /**
   * Call `listener` for a click, and for Enter on the middle of the map.
   * @param {(place: Place, hit: Hit | undefined, within: number) => void} listener
   */
  onChoose(listener) {
    /** @param {import("maplibre-gl").Point} pixel */
    const choose = (pixel, reach = REACH) =>
      listener(
        this.toPlace(this.gl.unproject(pixel)),
        this.hitAt(pixel, reach),
        8 * REACH * this.pixelSize,
      );
    this.gl.on("click", ({ point }) => choose(point));
    const canvas = this.gl.getCanvas();
    canvas.addEventListener("keydown", ({ key }) => {
      if (key === "Enter")
        choose(new maplibregl.Point(canvas.clientWidth / 2, canvas.clientHeight / 2), CROSSHAIR);
    });
  }

  /** Stop drawing a terrain that is no longer in the store. */
  blank() {
    this.gl.setTerrain(null);
    for (const id of this.gl.getLayersOrder()) this.gl.removeLayer(id);
  }
}

/** @param {number[]} edges in the world, which runs from 0 to 1, y down */
function boundsOf([left, top, right, bottom]) {
  return new LngLatBounds(
    new MercatorCoordinate(left, bottom).toLngLat(),
    new MercatorCoordinate(right, top).toLngLat(),
  );
}

/**
 * @param {any} geometry
 * @returns {{type: any, coordinates: any[]}[]}
 */
function partsOf(geometry) {
  return geometry.geometries ? geometry.geometries.flatMap(partsOf) : [geometry];
}

/**
 * A place as a map's margin would give it, to the precision of a pixel when zoomed right in.
 * @param {import("./api.js").Terrain} terrain
 * @param {Place} place
 */
export function describePlace({ is_angular: isAngular, plane }, { x, y }) {
  const finest = 1 / (Math.abs(plane.to_world[0]) * 512 * 2 ** plane.deepest_zoom);
  const decimals = Math.min(Math.max(Math.ceil(-Math.log10(finest)), 0), 12);
  if (!isAngular) return `x ${x.toFixed(decimals)}, y ${y.toFixed(decimals)}`;
  /** @type {(angle: number, signs: string) => string} */
  const degrees = (angle, signs) =>
    `${Math.abs(angle).toFixed(decimals)}° ${signs[Number(angle < 0)]}`;
  return `${degrees(y, "NS")}, ${degrees(x, "EW")}`;
}

/**
 * @param {Place} place
 * @param {Record<string, any>} [properties]
 * @returns {Feature}
 */
export function pointAt({ x, y }, properties = {}) {
  return { type: "Feature", properties, geometry: { type: "Point", coordinates: [x, y] } };
}
