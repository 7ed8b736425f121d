// The console: typed Cypher, the shipped questions and recipes, and their answers.

import { ask, get, post } from "./api.js";
import { Drafts } from "./drafts.js";
import {
  byId,
  closer,
  downloads,
  element,
  failure,
  fill,
  link,
  note,
  tip,
  warning,
} from "./widgets.js";

/** @typedef {import("./api.js").Answer} Answer */
/** @typedef {{name: string, type: string, default: string | null, meaning: string}} Parameter */
/** @typedef {{name: string, description: string, needs: string | null, parameters: Parameter[]}} Question */
/** @typedef {{name: string, description: string, cypher: string}} Recipe */

const PAGE = 200; // rows that the table adds at a time
const FIRST_QUERY = `MATCH (peak:Peak {terrain: $terrain}) OPTIONAL MATCH (peak)-[way:KEY_COL]->(col)
RETURN peak, way, col, peak.prominence AS prominence ORDER BY prominence DESC LIMIT 10`;

export class Console {
  #text = /** @type {HTMLTextAreaElement} */ (byId("cypher"));
  #menu = /** @type {HTMLSelectElement} */ (byId("examples"));
  #drafts = new Drafts();
  #question = /** @type {Question | undefined} */ (undefined);
  #turn = 0;

  /**
   * @param {import("./map.js").TerrainMap} map
   * @param {import("./selection.js").Selection} selection
   */
  constructor(map, selection) {
    this.map = map;
    this.selection = selection;
    this.#text.value = this.#drafts.current.text ?? FIRST_QUERY;
    this.#offerParameters(this.#drafts.current.values);
    this.#text.oninput = () => {
      this.#menu.value = ""; // it is no longer that example
      fill(byId("example"));
      this.#offerParameters();
    };
    byId("query").oninput = (/** @type {Event} */ { target }) => {
      if (!this.#question && target !== this.#menu)
        this.#drafts.keep(this.#text.value, this.#given(), target === this.#text);
    };
    this.#text.onkeydown = ({ key, ctrlKey, metaKey }) => {
      if (key === "Enter" && (ctrlKey || metaKey)) byId("run").click();
    };
    byId("query").onsubmit = (/** @type {Event} */ event) => {
      event.preventDefault();
      if (this.#question) this.#show(ask(this.#question.name, this.#given()), this.#question.name);
      else this.#runCypher();
    };
    byId("stop").onclick = () => post("stop");
  }

  async offerExamples() {
    /** @type {{questions: Question[], recipes: Recipe[], limits: {rows: number, seconds: number}}} */
    const { questions, recipes, limits } = await get("examples");
    byId("limits").textContent =
      `Reads only. Stops at ${limits.seconds} s or ${limits.rows.toLocaleString("en")} rows.`;
    const usable = questions.filter(
      ({ needs }) => needs !== "drainage" || this.map.terrain.has_drainage,
    );
    /** @type {(label: string, examples: {name: string, description: string}[]) => HTMLElement} */
    const group = (label, examples) =>
      element(
        "optgroup",
        { label, hidden: !examples.length },
        ...examples.map(({ name, description }) =>
          element("option", { value: name, title: tip(description) }, name),
        ),
      );
    const list = () =>
      fill(
        this.#menu,
        element("option", { value: "" }, "Examples…"),
        group("What you typed", this.#drafts.asRecipes()),
        group("Recipes", recipes),
        group("Questions", usable),
      );
    list().onchange = () => {
      const chosen = this.#menu.value;
      const recipe = [...recipes, ...this.#drafts.asRecipes()].find(({ name }) => name === chosen);
      this.#question = usable.find(({ name }) => name === chosen);
      if (recipe) {
        this.#drafts.putAside();
        this.#text.value = recipe.cypher;
        this.#drafts.keep(recipe.cypher, {}, false);
        list().value = chosen;
      }
      this.#showForm();
      if (byId("stop").hidden) this.#clear(); // it was the answer to something else
      fill(
        byId("example"),
        recipes.includes(/** @type {Recipe} */ (recipe)) && note(recipe?.description ?? ""),
      );
    };
  }

  /** A question takes the place of the Cypher, so that the button can only run what is shown. */
  #showForm() {
    const question = this.#question;
    this.#text.hidden = Boolean(question);
    fill(byId("question"), question && note(question.description)).hidden = !question;
    byId("run").textContent = question ? "Ask" : "Run";
    if (!question) return this.#offerParameters(this.#drafts.current.values);
    const { known } = this.selection;
    fill(byId("parameters"), ...question.parameters.map((parameter) => field(parameter, known)));
  }

  #clear() {
    this.#turn++;
    this.map.draw("found", []);
    fill(byId("answer"));
  }

  /** The fields that are filled in. */
  #given() {
    return Object.fromEntries([...new FormData(byId("query"))].filter(([, value]) => value !== ""));
  }

  /**
   * Keep a field for each $parameter of the query.
   * @param {Record<string, unknown>} values
   */
  #offerParameters(values = this.#given()) {
    const names = new Set(this.#text.value.match(/(?<=\$)[A-Za-z_]\w*/g));
    names.delete("terrain");
    const meaning = "A number, true, false, a JSON list, or text";
    fill(
      byId("parameters"),
      ...[...names].map((name) =>
        field(
          { name, type: "any", default: "null", meaning },
          { ...this.selection.known, ...values },
        ),
      ),
    );
  }

  async #runCypher() {
    const parameters = Object.fromEntries(
      Object.entries(this.#given()).map(([name, value]) => [name, parsed(String(value))]),
    );
    const [run, stop] = [byId("run"), byId("stop")];
    if (!stop.hidden) return;
    stop.hidden = false;
    await this.#show(post("cypher", { text: this.#text.value, parameters }), "query");
    if (document.activeElement === stop) run.focus();
    stop.hidden = true;
  }

  /**
   * @param {Promise<Answer>} pending
   * @param {string} name
   */
  async #show(pending, name) {
    const [panel, turn] = [byId("answer"), ++this.#turn];
    this.map.draw("found", []);
    fill(panel, note("Running…"));
    const answer = await pending.catch((/** @type {Error} */ error) => error);
    if (turn !== this.#turn) return;
    if (answer instanceof Error) return void fill(panel, failure(answer));
    const count = `${answer.rows.length.toLocaleString("en")} ${answer.rows.length === 1 ? "row" : "rows"}`;
    const clear = () => {
      this.#clear();
      this.#text.focus();
    };
    fill(
      panel,
      element(
        "div",
        { className: "heading" },
        element("strong", {}, count),
        downloads(answer.result, name),
        closer("Clear the answer", clear),
      ),
      answer.cut &&
        warning(`The answer was cut at ${count}, and so is its download. Narrow the query.`),
      ...answer.warnings.map(warning),
      this.#tableOf(answer),
    );
    this.map.gl.resize();
    this.map.draw("found", answer.features);
    this.map.reveal(answer.features);
  }

  /** @param {Answer} answer */
  #tableOf({ columns, units, rows, features }) {
    const located = new Set(features.map(({ properties }) => properties.row));
    const classes = columns.map((_, at) => (typeof rows[0]?.[at] === "number" ? "number" : ""));
    const body = element("tbody");
    const addRows = () => {
      const start = body.rows.length;
      for (const [offset, row] of rows.slice(start, start + PAGE).entries()) {
        const zoom = () =>
          this.map.reveal(
            features.filter(({ properties }) => properties.row === start + offset),
            true,
          );
        const first =
          located.size > 0 && element("td", {}, located.has(start + offset) && link("Zoom", zoom));
        body.append(
          element(
            "tr",
            {},
            first,
            ...row.map((value, at) =>
              element("td", { className: classes[at] }, ...this.#cell(value)),
            ),
          ),
        );
      }
      more.hidden = body.rows.length === rows.length;
    };
    const more = link("Show more rows", addRows);
    addRows();
    const names = columns.map((name, at) =>
      element(
        "th",
        { className: classes[at] },
        name,
        units[at] && element("small", {}, ` (${units[at]})`),
      ),
    );
    const head = element(
      "thead",
      {},
      element("tr", {}, located.size > 0 && element("td"), ...names),
    );
    return element(
      "div",
      { className: "rows", tabIndex: 0, role: "region", ariaLabel: "Rows" },
      element("table", {}, head, body),
      more,
    );
  }

  /**
   * @param {any} value
   * @returns {(Node | string)[]}
   */
  #cell(value) {
    if (value === null) return [];
    if (typeof value === "number")
      return [
        String(
          Number.isInteger(value)
            ? value
            : Number(value.toPrecision(Math.abs(value) < 1e3 ? 8 : 10)),
        ),
      ];
    if (typeof value !== "object") return [String(value).slice(0, 2000)];
    if (value.label && typeof value.id === "number")
      return [link(`${value.label} ${value.id}`, () => this.selection.landform(value.id))];
    if (this.map.terrain.kinds.some(({ name }) => name === value.type)) return [value.type];
    if (Array.isArray(value.nodes) && Array.isArray(value.relationships)) {
      const steps = value.nodes.slice(0, 20);
      return steps.flatMap((/** @type {any} */ node, /** @type {number} */ at) => [
        ...this.#cell(node),
        value.relationships[at] ? ` –${value.relationships[at].type}– ` : "",
      ]);
    }
    if (!Array.isArray(value)) return [JSON.stringify(value).slice(0, 2000)];
    return [
      "[",
      ...value.slice(0, 20).flatMap((item, at) => [at ? ", " : "", ...this.#cell(item)]),
      value.length > 20 ? ", …]" : "]",
    ];
  }
}

/**
 * @param {Parameter} parameter
 * @param {Record<string, unknown>} known values to start from
 */
function field({ name, type, default: usual, meaning }, known) {
  const choices =
    type === "boolean" ? ["true", "false"] : type.includes("|") ? type.split("|") : null;
  const control = choices
    ? element(
        "select",
        { name },
        ...[...(usual === "null" ? [""] : []), ...choices].map((choice) =>
          element("option", { selected: choice === usual }, choice),
        ),
      )
    : element("input", {
        type: "text",
        name,
        required: usual === null,
        placeholder: usual === "null" ? "" : (usual ?? ""),
      });
  // An id that may be left out narrows the answer, so only a place is filled in unasked.
  if (name in known && (usual === null || type === "any" || name === "x" || name === "y"))
    control.value = String(known[name]);
  return element("label", { title: tip(meaning) }, name, control);
}

/** @param {string} text */
function parsed(text) {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}
