/* The distribution on the page. A card that learns of another version tells the others here. */

/** @typedef {import("./api.js").Description} Description */

export class Shown {
  /** @type {Description} */
  description;
  etag;
  /** @type {(() => void)[]} */
  #listeners = [];

  /** @param {import("./api.js").Reply} reply Holds a description. */
  constructor({ body, etag }) {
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
