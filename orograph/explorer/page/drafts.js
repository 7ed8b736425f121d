// Typed Cypher, kept for as long as the tab is open, so that neither a reload nor a recipe loses it.

const KEY = "orograph drafts";
const MOST = 20;

export class Drafts {
  /** @type {{text?: string, values?: Record<string, unknown>, isTyped?: boolean}} */
  current = {};
  /** @type {string[]} */
  #earlier = [];

  constructor() {
    try {
      [this.current, this.#earlier] = JSON.parse(sessionStorage.getItem(KEY) ?? "[{}, []]");
    } catch {
      // A notebook's frame may have no storage. Drafts then last until the page is left.
    }
  }

  /**
   * @param {string} text
   * @param {Record<string, unknown>} values of its parameters
   * @param {boolean} isEdit whether the user has just changed the text
   */
  keep(text, values, isEdit) {
    const isTyped = isEdit || (this.current.isTyped && text === this.current.text);
    this.current = { text, values, isTyped };
    try {
      sessionStorage.setItem(KEY, JSON.stringify([this.current, this.#earlier]));
    } catch {
      // As above.
    }
  }

  /** Add the present text to the list, if it is the user's own. */
  putAside() {
    const { text, isTyped } = this.current;
    if (isTyped && text?.trim())
      this.#earlier = [...new Set([...this.#earlier, text])].slice(-MOST);
  }

  asRecipes() {
    return this.#earlier.map((cypher, at) => ({
      name: `${at + 1}. ${cypher.replace(/\s+/g, " ").slice(0, 50)}`,
      description: cypher,
      cypher,
    }));
  }
}
