/* A finite distribution's values, a page at a time, each open to editing. */

import { call, jsonCall, Refusal, send } from "./api.js";
import { isNumber } from "./definition.js";
import { find, findAs, findInput, instantiate, onSubmit } from "./dom.js";
import { formatShare } from "./format.js";
import { Report } from "./report.js";

/** @typedef {import("./api.js").Description} Description */
/** @typedef {import("./api.js").WeightsPage} WeightsPage */

const PAGE_SIZE = 10;
const MAX_SAVE_ATTEMPTS = 5;
const HEADINGS = { weights: "Weight", log_weights: "Log-weight", fitness: "Fitness" };

/**
 * Other text goes as it is, for the daemon to take ("-inf") or refuse.
 * @param {string} text
 */
const valueOf = (text) => (isNumber(text) ? Number(text) : text === "null" ? null : text);

/**
 * A row of fitness is written in brackets, so that a decimal comma is never taken for one.
 * @param {string} text
 */
const rowOrValueOf = (text) => (/^\[.*]$/.test(text)
  ? text.slice(1, -1).split(",").map((cell) => valueOf(cell.trim()))
  : valueOf(text));

/** @param {WeightsPage["weights"][number]} value */
const textOfValue = (value) => (Array.isArray(value) ? `[${value.join(", ")}]` : String(value));

/** @param {WeightsPage} page */
const itemsOf = ({ scale, labels, weights }) => JSON.stringify([scale, labels, weights]);

/**
 * @param {WeightsPage} page
 * @param {number} place
 * @param {(item: string | number, text: string) => Promise<boolean>} save
 */
function rowOf(page, place, save) {
  const row = instantiate("weight");
  const input = findAs(row, "input", HTMLInputElement);
  const index = page.offset + place;
  const label = page.labels?.[place];
  const showSaveIfEdited = () => (find(row, "button").hidden = input.value === input.defaultValue);

  find(row, ".index").textContent = String(index);
  find(row, "bdi").textContent = label ?? "";
  input.defaultValue = textOfValue(page.weights[place]);
  input.setAttribute("aria-label", `${HEADINGS[page.scale]} of ${label ?? `item ${index}`}`);
  input.addEventListener("input", showSaveIfEdited);
  onSubmit(row, async () => {
    const typed = input.value;
    input.focus(); // the button is about to go
    const saved = await save(label ?? index, typed.trim());
    input.setAttribute("aria-invalid", String(!saved));
    if (saved) input.defaultValue = typed;
    showSaveIfEdited();
  });
  return row;
}

class Weights {
  card = instantiate("weights");
  #report = new Report(this.card);
  #offset = 0;
  /** The items that the rows show, and the ETag of a version that has them. */
  #shown = { items: "", etag: /** @type {string | null} */ (null) };
  #description;
  #onSaved;

  /**
   * @param {Description} description Is kept up to date by the caller.
   * @param {(description: Description) => void} onSaved
   */
  constructor(description, onSaved) {
    this.#description = description;
    this.#onSaved = onSaved;
    onSubmit(this.card, (fields) => this.#turnTo(() => Number(fields.get("offset"))));
    find(this.card, ".previous").onclick = () => this.#turnTo(() => this.#offset - PAGE_SIZE);
    find(this.card, ".next").onclick = () =>
      this.#turnTo(() => this.#offset + (this.#hasNext ? PAGE_SIZE : 0));
    this.#turnTo(() => 0);
  }

  get #size() {
    return this.#description.size ?? 0;
  }

  get #hasNext() {
    return this.#offset + PAGE_SIZE < this.#size;
  }

  /** @param {number} offset */
  #pageCall(offset) {
    return call("GET", `/${this.#description.id}/weights`, { offset, limit: PAGE_SIZE });
  }

  /** @param {() => number} wanted Asked once the earlier turns are done. */
  #turnTo(wanted) {
    this.#report.run(async () => {
      const offset = Math.max(0, Math.min(wanted(), this.#size - 1));
      this.#showPage(await this.#report.send(this.#pageCall(offset)));
    });
  }

  /** @param {{body: WeightsPage, etag: string | null}} reply */
  #showPage({ body: page, etag }) {
    this.#shown = { items: itemsOf(page), etag };
    this.#offset = page.offset;
    const rows = page.weights.map((_, place) => rowOf(page, place, this.#save.bind(this)));
    find(this.card, "tbody").replaceChildren(...rows);
    this.#showProbabilities(page);
    this.card.classList.toggle("unlabelled", !page.labels);
    find(this.card, "th.value").textContent = HEADINGS[page.scale];
    find(this.card, ".saved").textContent = "";
    find(this.card, ".pager").hidden = this.#size <= PAGE_SIZE && !this.#description.capacity;
    findInput(this.card, "offset").value = String(page.offset);
    find(this.card, ".previous").setAttribute("aria-disabled", String(page.offset === 0));
    find(this.card, ".next").setAttribute("aria-disabled", String(!this.#hasNext));
  }

  /** @param {WeightsPage} page */
  #showProbabilities({ probabilities = [] }) {
    this.card.querySelectorAll("td.share").forEach((cell, place) => {
      cell.textContent = place < probabilities.length ? formatShare(probabilities[place]) : "";
    });
  }

  /**
   * Applies a change only to the items as they are shown. Other clients' writes elsewhere in the
   * distribution are no obstacle, since a shared population has those all the time.
   * @param {string} change
   * @returns {Promise<Description>}
   */
  async #patch(change) {
    const request = jsonCall("PATCH", `/${this.#description.id}/weights`, change);
    for (let attempt = 1; ; attempt++) {
      try {
        return (await this.#report.send({ ...request, ifMatch: this.#shown.etag })).body;
      } catch (error) {
        if (!(error instanceof Refusal && error.code === "version_mismatch")) throw error;
      }
      const current = await send(this.#pageCall(this.#offset));
      if (itemsOf(current.body) !== this.#shown.items || attempt === MAX_SAVE_ATTEMPTS) {
        this.#showPage(current);
        throw new Error("Not saved: another client has changed the values. Here are the new ones.");
      }
      this.#shown.etag = current.etag;
    }
  }

  /**
   * Leaves the rows in place if it can, so that focus and other rows' unsaved edits stay.
   * @param {string | number} item
   * @param {string} text
   */
  async #save(item, text) {
    const status = find(this.card, ".saved");
    const change = JSON.stringify({ set: [[item, rowOrValueOf(text)]] });
    let saved = false;
    await this.#report.run(async () => {
      status.textContent = "";
      const description = await this.#patch(change);
      saved = true;
      this.#onSaved(description);
      const current = await send(this.#pageCall(this.#offset));
      if (current.body.version === description.version) {
        this.#shown = { items: itemsOf(current.body), etag: current.etag };
        this.#showProbabilities(current.body);
      } else {
        this.#showPage(current);
      }
      status.textContent = `Saved as version ${description.version}.`;
    });
    return saved;
  }
}

/** @type {(description: Description, onSaved: (saved: Description) => void) => HTMLElement} */
export const weightsCard = (description, onSaved) => new Weights(description, onSaved).card;
