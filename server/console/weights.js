/* A finite distribution's values, a page at a time, each open to editing. */

import { call, jsonCall, send } from "./api.js";
import { isNumber } from "./definition.js";
import { find, findAs, findInput, instantiate, onSubmit } from "./dom.js";
import { formatShare } from "./format.js";
import { Report } from "./report.js";

/** @typedef {import("./api.js").Description} Description */
/** @typedef {import("./api.js").WeightsPage} WeightsPage */

const PAGE_SIZE = 10;
const HEADINGS = { weights: "Weight", log_weights: "Log-weight", fitness: "Fitness" };

/**
 * Other text goes as it is, for the daemon to take ("-inf") or refuse.
 * @param {string} text
 */
const valueOf = (text) => (isNumber(text) ? Number(text) : text === "null" ? null : text);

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
  input.defaultValue = String(page.weights[place]);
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
  #description;
  #onSaved;

  /**
   * @param {Description} description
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
      this.#showPage((await this.#report.send(this.#pageCall(offset))).body);
    });
  }

  /** @param {WeightsPage} page */
  #showPage(page) {
    this.#offset = page.offset;
    const rows = page.weights.map((_, place) => rowOf(page, place, this.#save.bind(this)));
    find(this.card, "tbody").replaceChildren(...rows);
    this.#showProbabilities(page);
    this.card.classList.toggle("unlabelled", !page.labels);
    find(this.card, "th.value").textContent = HEADINGS[page.scale];
    find(this.card, ".saved").textContent = "";
    find(this.card, ".pager").hidden = this.#size <= PAGE_SIZE;
    findInput(this.card, "offset").value = String(page.offset);
    find(this.card, ".previous").setAttribute("aria-disabled", String(page.offset === 0));
    find(this.card, ".next").setAttribute("aria-disabled", String(!this.#hasNext));
  }

  /** @param {WeightsPage} page */
  #showProbabilities({ probabilities }) {
    this.card.querySelectorAll("td.share").forEach((cell, place) => {
      cell.textContent = place < probabilities.length ? formatShare(probabilities[place]) : "";
    });
  }

  /**
   * Leaves the rows in place, so that focus and other rows' unsaved edits stay.
   * @param {string | number} item
   * @param {string} text
   */
  async #save(item, text) {
    const status = find(this.card, ".saved");
    const change = JSON.stringify({ set: [[item, valueOf(text)]] });
    let saved = false;
    await this.#report.run(async () => {
      status.textContent = "";
      const request = jsonCall("PATCH", `/${this.#description.id}/weights`, change);
      this.#description = (await this.#report.send(request)).body;
      saved = true;
      status.textContent = `Saved as version ${this.#description.version}.`;
      this.#onSaved(this.#description);
      this.#showProbabilities((await send(this.#pageCall(this.#offset))).body);
    });
    return saved;
  }
}

/** @type {(description: Description, onSaved: (saved: Description) => void) => HTMLElement} */
export const weightsCard = (description, onSaved) => new Weights(description, onSaved).card;
