/* Watches a population: its size and fitness over time, and its Pareto front. */

import { call, send } from "./api.js";
import { find, findInput, html, instantiate } from "./dom.js";
import { bestAndMedian, feasibleMembers, signsOf } from "./fitness.js";
import { formatCount, formatNumber, plural } from "./format.js";
import { Front } from "./front.js";
import { Report } from "./report.js";
import { paintScatter } from "./scatter.js";

/**
 * @typedef {import("./api.js").WeightsPage} WeightsPage
 * @typedef {import("./members.js").Members} Members
 * @typedef {import("./shown.js").Shown} Shown
 * @typedef {{version: number, size: number, columns: {best: number, median: number}[]}} Reading
 * @typedef {{title: string, text: string, layers: import("./scatter.js").Layer[]}} Panel
 */

/** The pause is this many times as long as a reading took, to spare the daemon. */
const PAUSE_FACTOR = 10;
const SHORTEST_PAUSE_MS = 1000;
/** Without it, a daemon that hung for a minute would leave the figures frozen for ten more. */
const LONGEST_PAUSE_MS = 10_000;
const MAX_READINGS = 600;
const MAX_MEMBERS = 1_000_000;
const MAX_COLUMNS = 3;

class Population {
  card = instantiate("population");
  #report = new Report(this.card);
  #lines = find(this.card, ".lines");
  #front;
  #shown;
  /** @type {Reading[]} */
  #history = [];
  /** @type {Panel[]} */
  #panels = [];
  #etag = "";

  /**
   * @param {Shown} shown
   * @param {Members} members
   */
  constructor(shown, members) {
    this.#shown = shown;
    this.#front = new Front(find(this.card, ".front"), members);
    new ResizeObserver(() => this.#paint()).observe(this.card);
    this.#watch();
  }

  async #watch() {
    do {
      const began = performance.now();
      if (findInput(this.card, "live").checked && !document.hidden) {
        await this.#report.run(() => this.#read().catch((error) => this.#pause(error)));
      }
      const pause = Math.max(SHORTEST_PAUSE_MS, PAUSE_FACTOR * (performance.now() - began));
      await new Promise((resume) => setTimeout(resume, Math.min(pause, LONGEST_PAUSE_MS)));
    } while (this.card.isConnected);
  }

  /**
   * Otherwise an error, or a dialog that asks for a token, would come back every second.
   * @param {Error} error
   */
  #pause(error) {
    findInput(this.card, "live").checked = false;
    throw error;
  }

  async #read() {
    const { path } = this.#shown;
    const reply = await send(call("GET", path));
    if (reply.etag === this.#etag) return;
    this.#shown.update(reply);
    if (reply.body.size > MAX_MEMBERS) {
      const note = `The charts follow up to ${formatCount(MAX_MEMBERS)} members.`;
      find(this.card, ".note").textContent = note;
      return;
    }
    const query = { limit: MAX_MEMBERS, include: "definition" };
    const page = await this.#report.send(call("GET", `${path}/weights`, query));
    this.#etag = page.etag;
    this.#show(page.body);
  }

  /** @param {WeightsPage} page */
  #show(page) {
    const [{ rows, labels }, signs] = [feasibleMembers(page), signsOf(page)];
    const columns = signs.slice(0, MAX_COLUMNS).map((sign, i) => bestAndMedian(rows, i, sign));
    const reading = { version: page.version, size: page.weights.length, columns };
    const kept = this.#history.filter((old) =>
      old.version < page.version && old.columns.length === columns.length);
    this.#history = [...kept.slice(1 - MAX_READINGS), reading];

    const name = signs.length > 1 ? "" : page.scale === "fitness" ? "Fitness" : "Value";
    const sizes = this.#line("all", (at) => at.size);
    this.#front.show(rows, labels, signs);
    this.#panels = [
      ...columns.map((_, i) => this.#columnPanel(name || `Objective ${i + 1}`, i)),
      { title: "Size", text: formatCount(reading.size), layers: sizes },
    ];
    const [leftOut, unshown] = [reading.size - rows.length, signs.length - columns.length];
    find(this.card, ".note").textContent = [
      "The lines run over the versions read so far.",
      leftOut > 0 ? `Left out: ${plural(leftOut, "member")}, unevaluated or with a violation.` : "",
      unshown > 0 ? `Not shown: ${plural(unshown, "more objective")}.` : "",
    ].join(" ");
    this.#paint();
  }

  /**
   * It ends in a dot, which is all there is of it after one reading.
   * @type {(name: string, figure: (at: Reading) => number) => import("./scatter.js").Layer[]}
   */
  #line(name, figure) {
    /** @type {import("./fitness.js").Point[]} */
    const points = this.#history.map((at) => [at.version, figure(at)]);
    return [{ name, joined: true, points }, { name: `${name} dots`, points: points.slice(-1) }];
  }

  /** @type {(title: string, column: number) => Panel} */
  #columnPanel(title, column) {
    const { best, median } = this.#history[this.#history.length - 1].columns[column];
    const text = Number.isNaN(best)
      ? "none yet"
      : `best ${formatNumber(best, 6)}, median ${formatNumber(median, 6)}`;
    const layers = [
      ...this.#line("all", (at) => at.columns[column].median),
      ...this.#line("best", (at) => at.columns[column].best),
    ];
    return { title, text, layers };
  }

  #paint() {
    const frames = this.#panels.map(() => html("div", { class: "plot" }));
    this.#lines.replaceChildren(...this.#panels.map(({ title, text }, i) =>
      html("figure", {}, html("figcaption", {}, html("b", {}, title), `: ${text}`), frames[i])));
    this.#panels.forEach(({ layers }, i) => paintScatter(frames[i], layers));
    this.#front.paint();
  }
}

/** @type {(shown: Shown, members: Members) => HTMLElement} */
export const populationCard = (shown, members) => new Population(shown, members).card;
