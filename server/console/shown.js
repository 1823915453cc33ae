/* The distribution on the page. A card that learns of another version tells the others here. */

/** @typedef {import("./api.js").Description} Description */

export class Shown {
  /** Has the id as it was given, since a balancer may send a name and its UUID different ways. */
  path;
  /** @type {Description} */
  description;
  etag;
  /** @type {(() => void)[]} */
  #listeners = [];

  /**
   * @param {string} path
   * @param {import("./api.js").Reply} reply Holds a description.
   */
  constructor(path, { body, etag }) {
    this.path = path;
    this.description = body;
    this.etag = etag;
  }

  /** @param {() => void} listener */
  onChange(listener) {
    this.#listeners.push(listener);
  }

  /** @param {import("./api.js").Reply} reply Holds a description. */
  update({ body, etag }) {
    if (etag === this.etag) return;
    this.description = body;
    this.etag = etag;
    for (const listener of this.#listeners) listener();
  }
}
