/* A population's best members, and any one item of a distribution with labels, with its data. */

import { call, isRefusal, send } from "./api.js";
import { find, findInput, html, instantiate, onSubmit } from "./dom.js";
import { formatValue } from "./format.js";
import { Report } from "./report.js";

const BEST_SHOWN = 10;
const LONGEST_EXCERPT = 200;

/**
 * A reply's `data`, with numbers that print as they were sent. A double would round a long integer.
 * @param {import("./api.js").Reply} reply
 */
function exactData({ text }) {
  const { parse, rawJSON } = /** @type {any} */ (JSON);
  /** @type {(key: string, value: unknown, context: {source: string}) => unknown} */
  const keepDigits = (_, value, { source }) =>
    (typeof value === "number" ? rawJSON(source) : value);
  return parse(text, rawJSON && keepDigits).data;
}

/** @param {unknown} data */
const textOfData = (data) => JSON.stringify(data ?? undefined) ?? "";

export class Members {
  card = instantiate("members");
  /** The label of the item that is shown in full, or "". */
  picked = "";
  onPicked = () => {};
  #report = new Report(this.card);
  #shown;

  /** @param {import("./shown.js").Shown} shown */
  constructor(shown) {
    this.#shown = shown;
    this.card.classList.toggle("plain", !shown.description.capacity);
    if (!shown.description.capacity) find(this.card, "h2").textContent = "Find an item";
    onSubmit(this.card, (fields) => this.pick(String(fields.get("label"))));
    shown.onChange(() => this.#refresh());
    this.#refresh();
  }

  /** @param {string} label */
  pick(label) {
    findInput(this.card, "label").value = this.picked = label;
    this.onPicked();
    this.#report.run(async () => {
      if (label !== this.picked) return;
      this.#showItem(await this.#report.send(this.#itemCall()).catch((error) => {
        find(this.card, ".member").hidden = true;
        throw error;
      }));
    });
  }

  #itemCall() {
    return call("GET", `${this.#shown.path}/items`, { label: this.picked });
  }

  #refresh() {
    this.#report.refresh(async () => {
      if (!find(this.card, ".member").hidden) await this.#refreshItem();
      if (this.#shown.description.capacity) await this.#refreshBest();
    });
  }

  async #refreshBest() {
    const query = { count: BEST_SHOWN, at_most: "true", include: "values,data" };
    try {
      this.#showBest(await send(call("GET", `${this.#shown.path}/survivors`, query)));
    } catch (error) {
      if (!isRefusal(error, "unsupported")) throw error;
      find(this.card, "table").hidden = true;
      this.#write(".note", "This scheme puts the members in no order.");
    }
  }

  /** An item that leaves stays on the page, since its data can no longer be had elsewhere. */
  async #refreshItem() {
    try {
      this.#showItem(await send(this.#itemCall()));
    } catch (error) {
      if (!isRefusal(error, "not_found")) throw error;
      find(this.card, ".place").textContent = "has left";
    }
  }

  /** @param {import("./api.js").Reply} reply */
  #showItem(reply) {
    const { label, index, value, violation } = reply.body;
    this.#write(".member bdi", label);
    this.#write(".place", `index ${index}`);
    this.#write(".member .worth", formatValue(value, violation));
    this.#write(".member pre", textOfData(exactData(reply)) || "No data.");
    find(this.card, ".member").hidden = false;
  }

  /**
   * The rows stay in place, and with them the focus.
   * @param {import("./api.js").Reply} reply
   */
  #showBest(reply) {
    const { labels = [], values } = reply.body;
    const [rows, data] = [find(this.card, "tbody"), exactData(reply)];
    while (rows.children.length > labels.length) rows.lastElementChild?.remove();
    while (rows.children.length < labels.length) rows.append(this.#newRow(rows.children.length));
    for (const [place, label] of labels.entries()) {
      const row = `tbody tr:nth-child(${place + 1})`;
      this.#write(`${row} bdi`, label);
      this.#write(`${row} .worth`, formatValue(values[place]));
      this.#write(`${row} .data`, textOfData(data?.[place]).slice(0, LONGEST_EXCERPT));
    }
    find(this.card, "table").hidden = labels.length === 0;
    this.#write(".note", labels.length > 0 ? "" : "No member can be chosen yet.");
  }

  /** @param {number} place */
  #newRow(place) {
    const button = html("button", { type: "button", class: "link" }, html("bdi", {}));
    button.onclick = () => this.pick(button.textContent ?? "");
    return html("tr", {}, html("td", { class: "index" }, String(place + 1)), html("td", {}, button),
      html("td", { class: "worth" }), html("td", { class: "data" }));
  }

  /**
   * Text that is unchanged is left alone, so that the user can select and copy it.
   * @type {(selector: string, text: string) => void}
   */
  #write(selector, text) {
    const element = find(this.card, selector);
    if (element.textContent !== text) element.textContent = text;
  }
}
