// The panel that describes what was chosen: a landform, or a place and its watershed.

import { follow, save, savedNumbers, savedText } from "./address.js";
import { get, server } from "./api.js";
import { landformView } from "./landform.js";
import { placeView } from "./place.js";
import { byId, closer, element, failure, fill, link, note, quantity, warning } from "./widgets.js";

/** @typedef {import("./api.js").Feature} Feature */
/** @typedef {import("./map.js").Place} Place */
/**
 * @typedef {object} View
 * @property {string} title
 * @property {import("./widgets.js").Child[]} parts
 * @property {Feature[]} features
 * @property {Record<string, unknown>} [address] by which to come back to it
 */

const NOTHING = { landform: null, of: null, place: null };

export class Selection {
  /** The place and the ids last chosen, by the names that questions give them. */
  known = /** @type {Record<string, number>} */ ({});
  #panel = /** @type {HTMLElement} */ (byId("selection"));
  #turn = 0;

  /** @param {import("./map.js").TerrainMap} map */
  constructor(map) {
    this.map = map;
    map.onChoose((place, hit, within) => {
      if (!hit) this.place(place);
      else if (hit.properties.id !== undefined) this.landform(hit.properties.id, false);
      else this.#nearestLine(place, hit, within);
    });
    addEventListener("keydown", ({ key, target }) => {
      if (key === "Escape" && !byId("console").contains(target)) this.clear();
    });
    follow(() => this.#restore());
    server.addEventListener("attached", () => savedText("landform") && this.#restore());
  }

  /** Show what the address names. An id stands for another landform once its terrain is replaced. */
  #restore() {
    const [[id], [x, y], version] = [
      savedNumbers("landform"),
      savedNumbers("place"),
      savedText("of"),
    ];
    const { terrain } = this.map;
    const versions = [terrain, ...Object.values(terrain.layers)].map((each) => each.version);
    if (id !== undefined && version && !versions.includes(version)) {
      this.clear(false);
      this.#panel.prepend(warning("What was chosen has since been replaced, so choose it again."));
    } else if (id !== undefined) this.landform(id, false, false);
    else if (y !== undefined) this.place({ x, y }, false);
    else this.clear(false);
  }

  clear(isStep = true) {
    this.#turn++;
    save(NOTHING, isStep);
    this.map.draw("selected", []);
    const anywhere = this.map.terrain.has_drainage ? "its watershed" : "its hill and its dale";
    fill(
      this.#panel,
      note(`Click a peak for its key col and parent, or any place for ${anywhere}.`),
    ).ariaBusy = "false";
  }

  /** @param {number} id */
  async landform(id, reveal = true, isStep = true) {
    const view = await this.#show(
      async () => landformView(this, await get(`landforms/${id}`)),
      isStep,
    );
    if (view && reveal) this.map.reveal(view.features);
  }

  /** @param {Place} place */
  place(place, isStep = true) {
    Object.assign(this.known, place);
    const address = { place: `${place.x},${place.y}` };
    return this.#show(async () => ({ ...(await placeView(this, place)), address }), isStep);
  }

  /**
   * A button that chooses a node.
   * @param {string} label
   * @param {number} id
   * @param {number | string | null} [detail] a height, or any words
   */
  linkTo(label, id, detail) {
    const words = typeof detail === "number" ? quantity(detail, "m") : detail;
    return link(`${label} ${id}${words ? `, ${words}` : ""}`.trim(), () => this.landform(id));
  }

  /**
   * A stream gives its watershed, from the cell nearest the click. Any other line describes itself.
   * @param {Place} place
   * @param {import("./map.js").Hit} hit
   * @param {number} within
   */
  async #nearestLine(place, { layer, properties }, within) {
    const nearest = get(`nearest/${layer}`, { ...place, within, least: properties.importance });
    await this.#show(async (isCurrent) => {
      const line = await nearest;
      if (layer !== "streams") return landformView(this, line);
      const [x, y] = line.vertex;
      if (isCurrent()) this.place({ x, y });
      return null;
    }, true);
  }

  /**
   * Show a view once it is made, unless something else has been chosen meanwhile.
   * @param {(isCurrent: () => boolean) => Promise<View | null>} make
   * @param {boolean} isStep whether Back should undo it
   */
  async #show(make, isStep) {
    const turn = ++this.#turn;
    const isCurrent = () => turn === this.#turn;
    this.#panel.ariaBusy = "true";
    /** @type {View | null} */
    const view = await make(isCurrent).catch((error) => ({
      title: "Nothing to show",
      parts: [failure(error)],
      features: [],
    }));
    if (!view || !isCurrent()) return null;
    save({ ...NOTHING, ...view.address }, isStep);
    const hadFocus = this.#panel.contains(document.activeElement);
    const heading = element(
      "div",
      { className: "heading" },
      element("h2", {}, view.title),
      closer("Clear the selection", () => this.clear()),
    );
    fill(this.#panel, heading, ...view.parts).ariaBusy = "false";
    if (hadFocus) this.#panel.focus({ preventScroll: true });
    this.#panel.parentElement?.scrollTo(0, 0);
    this.map.draw("selected", view.features);
    return view;
  }
}
