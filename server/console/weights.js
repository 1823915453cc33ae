/* A finite distribution's values, a page at a time, each open to editing. */

import { call, isRefusal, jsonCall, send, withHeaders } from "./api.js";
import { find, findAs, findInput, instantiate, onSubmit } from "./dom.js";
import { formatShare, formatValue } from "./format.js";
import { parseValue } from "./input.js";
import { Report } from "./report.js";

/**
 * @typedef {{body: import("./api.js").WeightsPage, etag: string}} Page
 * @typedef {{item: string | number, text: string, etag: string}} Reading An item, by label or
 * index, and its value in the version that the ETag names.
 */

const PAGE_SIZE = 10;
const MAX_SAVE_ATTEMPTS = 5;
const HEADINGS = { weights: "Weight", log_weights: "Log-weight", fitness: "Fitness" };

/** @type {(page: Page, place: number) => Reading} */
const readingOf = ({ body: { labels, offset, weights }, etag }, place) =>
  ({ item: labels?.[place] ?? offset + place, text: formatValue(weights[place]), etag });

class Row {
  element = instantiate("weight");
  #field = findAs(this.element, "textarea", HTMLTextAreaElement);
  /** @type {Reading} */
  reading = { item: "", text: "", etag: "" };

  /** @param {(row: Row, text: string) => Promise<boolean>} save */
  constructor(save) {
    this.#field.oninput = () => this.#showButton();
    this.#field.onkeyup = ({ key }) => {
      if (key === "Tab" && !this.isEdited) this.#field.select(); // as an input does
    };
    this.#field.onkeydown = ({ key }) => {
      if (key === "Escape") this.accept(this.reading.text);
    };
    onSubmit(this.element, async () => {
      this.#field.focus(); // the button is about to go
      const saved = await save(this, this.#field.value);
      this.#field.setAttribute("aria-invalid", String(!saved && this.isEdited));
    });
  }

  get isEdited() {
    return this.#field.value !== this.reading.text;
  }

  #showButton() {
    find(this.element, "button").hidden = !this.isEdited;
  }

  /** @param {string} text Takes the place of any edit. */
  accept(text) {
    if (this.#field.value !== text) this.#field.value = text;
    this.reading.text = text;
    this.#field.removeAttribute("aria-invalid");
    this.#showButton();
  }

  /** @type {(page: Page, place: number) => void} */
  show(page, place) {
    const { offset, scale, labels, probabilities } = page.body;
    const reading = readingOf(page, place);
    if (reading.item !== this.reading.item) this.#field.blur(); // or keys would edit the newcomer
    this.reading = reading;
    this.accept(reading.text);
    const name = labels?.[place] ?? `item ${offset + place}`;
    this.#field.setAttribute("aria-label", `${HEADINGS[scale]} of ${name}`);
    find(this.element, ".index").textContent = String(offset + place);
    find(this.element, "bdi").textContent = labels?.[place] ?? "";
    find(this.element, ".share").textContent =
      probabilities ? formatShare(probabilities[place]) : "";
  }
}

class Weights {
  card = instantiate("weights");
  #report = new Report(this.card);
  #offset = 0;
  /** @type {number | null} */
  #next = null;
  /** @type {Row[]} */
  #rows = [];
  #shown;

  /** @param {import("./shown.js").Shown} shown */
  constructor(shown) {
    this.#shown = shown;
    onSubmit(this.card, (fields) => this.#turnTo(() => Number(fields.get("offset"))));
    find(this.card, ".previous").onclick = () => this.#turnTo(() => this.#offset - PAGE_SIZE);
    find(this.card, ".next").onclick = () => this.#turnTo(() => this.#next ?? this.#offset);
    shown.onChange(() =>
      this.#report.refresh(async () => this.#show(await send(this.#pageCall(this.#offset)))));
    this.#turnTo(() => 0);
  }

  /** @param {number} wanted */
  #pageCall(wanted) {
    const offset = Math.max(0, Math.min(wanted, (this.#shown.description.size ?? 0) - 1));
    return call("GET", `${this.#shown.path}/weights`, { offset, limit: PAGE_SIZE });
  }

  /** @param {() => number} wanted Asked once the earlier turns are done. */
  #turnTo(wanted) {
    this.#report.run(async () => {
      const page = await this.#report.send(this.#pageCall(wanted()));
      for (const row of this.#rows) row.accept(row.reading.text);
      this.#show(page);
      findInput(this.card, "offset").value = String(this.#offset);
      find(this.card, ".saved").textContent = "";
    });
  }

  /**
   * A row with an unsaved edit keeps its item, whatever has become of that.
   * @param {Page} page
   */
  #show(page) {
    const { offset, next, scale, labels, weights, probabilities } = page.body;
    this.#offset = offset;
    this.#next = next;
    for (const row of this.#rows.splice(weights.length)) row.element.remove();
    weights.forEach((_, place) => {
      const row = (this.#rows[place] ??= new Row(this.#save.bind(this)));
      if (!row.element.parentElement) find(this.card, "tbody").append(row.element);
      if (!row.isEdited) row.show(page, place);
    });
    this.card.classList.toggle("labelled", labels !== undefined);
    this.card.classList.toggle("rows", weights.some(Array.isArray));
    this.card.classList.toggle("no-shares", !probabilities);
    find(this.card, "th.value").textContent = HEADINGS[scale];
    find(this.card, "table").hidden = weights.length === 0;
    find(this.card, ".note").textContent = weights.length === 0 ? "There are no items." : "";
    find(this.card, ".pager").hidden = offset === 0 && next === null;
    find(this.card, ".previous").setAttribute("aria-disabled", String(offset === 0));
    find(this.card, ".next").setAttribute("aria-disabled", String(next === null));
  }

  /**
   * Changes an item only if it is as the row shows it. Other clients' writes to other items are no
   * obstacle, since a shared population has those all the time.
   * @type {(row: Row, value: import("./api.js").Value) => Promise<import("./api.js").Reply>}
   */
  async #patch(row, value) {
    const { item, text } = row.reading;
    const request = jsonCall("PATCH", `${this.#shown.path}/weights`, { set: [[item, value]] });
    for (let attempt = 0; attempt < MAX_SAVE_ATTEMPTS; attempt++) {
      try {
        return await this.#report.write(withHeaders(request, { "If-Match": row.reading.etag }));
      } catch (error) {
        if (!isRefusal(error, "version_mismatch")) throw error;
      }
      const page = await send(this.#pageCall(this.#offset));
      const now = readingOf(page, this.#rows.indexOf(row));
      if (now.item !== item || now.text !== text) {
        row.accept(text);
        this.#show(page);
        throw new Error("Not saved: another client has changed this item. Here is what is new.");
      }
      row.reading = now;
    }
    throw new Error("Not saved: other clients' writes kept coming first. Try again.");
  }

  /** @type {(row: Row, text: string) => Promise<boolean>} */
  async #save(row, text) {
    const status = find(this.card, ".saved");
    let saved = false;
    await this.#report.run(async () => {
      status.textContent = "";
      const reply = await this.#patch(row, parseValue(text.trim()));
      saved = true;
      row.accept(text);
      this.#shown.update(reply);
      status.textContent = `Saved as version ${reply.body.version}.`;
    });
    return saved;
  }
}

/** @param {import("./shown.js").Shown} shown */
export const weightsCard = (shown) => new Weights(shown).card;
