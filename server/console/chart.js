/* The histogram: groups cells into as many bars as fit, and lets the user read and zoom them. */

import { roundStep } from "./axis.js";
import { find, findInput, html, instantiate, steppedTo } from "./dom.js";
import { formatCount, formatShare, plural } from "./format.js";
import { Plot, roomForBars } from "./plot.js";

/** @typedef {import("./series.js").Series} Series */
/** @typedef {import("./series.js").Bar} Bar */

/** The scale starts out logarithmic if most bars are this many times lower than the tallest. */
const LOPSIDED = 100;
const FEW_BARS = 20;

/** @type {(series: Series, range: {from: number, to: number}, most: number) => Bar[]} */
function group(series, { from, to }, most) {
  const step = roundStep(Math.max(1, (to - from) / most));
  return Array.from({ length: Math.ceil((to - from) / step) }, (_, i) =>
    series.bar(from + i * step, Math.min(from + (i + 1) * step, to)));
}

/** @param {Series} series */
function isLopsided(series) {
  const heights = group(series, { from: 0, to: series.length }, 100)
    .map((bar) => bar.probability || bar.count / series.total)
    .filter((height) => height > 0)
    .sort((a, b) => b - a);
  return heights.length > FEW_BARS && heights[0] > LOPSIDED * heights[heights.length >> 1];
}

export class Chart {
  figure = instantiate("chart");
  #frame = find(this.figure, ".plot");
  #log = findInput(this.figure, "log");
  #ranked = findInput(this.figure, "ranked");
  #series;
  /** The series in the order chosen. */
  #shown;
  /**
   * The bars zoomed into, outermost first.
   * @type {Bar[]}
   */
  #zoom = [];
  /** @type {Bar[]} */
  #bars = [];
  /** @type {Plot | undefined} */
  #plot;
  #selected = -1;

  /** @param {Series} series */
  constructor(series) {
    this.#series = this.#shown = series;
    this.#log.checked = isLopsided(series);
    this.#log.onchange = () => this.#paint();
    this.#ranked.onchange = () => this.show(this.#series);
    find(this.figure, ".zoom-out").onclick = () => this.#zoomOut();
    this.#frame.onpointermove = (event) => this.#selectUnder(event);
    this.#frame.onpointerleave = (event) => event.pointerType === "mouse" && this.#select(-1);
    this.#frame.onkeydown = (event) => this.#press(event);
    this.#frame.onclick = (event) => {
      this.#selectUnder(event);
      this.#zoomIn();
    };
    new ResizeObserver(() => this.#paint()).observe(this.#frame);
    this.show(series);
  }

  /**
   * Takes new draws, and keeps the order and scale that were chosen.
   * @param {Series} series
   */
  show(series) {
    this.#series = series;
    this.#shown = this.#ranked.checked && series.ranked ? series.ranked() : series;
    this.#zoom = [];
    find(this.figure, "label:has([name=ranked])").hidden = !series.ranked;
    this.#paint();
  }

  #paint() {
    const width = this.#frame.clientWidth;
    if (width === 0) return; // not on the page
    const range = this.#zoom.at(-1) ?? { from: 0, to: this.#shown.length };
    this.#bars = group(this.#shown, range, roomForBars(width));
    this.#plot = new Plot(this.#frame, this.#shown, this.#bars, this.#log.checked);
    this.#frame.classList.toggle("zoomable", this.#cellsInBar > 1);
    find(this.figure, ".key.expected").hidden =
      !this.#shown.curve?.length && this.#bars.every((bar) => isNaN(bar.probability));
    find(this.figure, ".zoom-out").hidden = this.#zoom.length === 0;
    this.#select(-1);
  }

  get #cellsInBar() {
    return this.#bars[0].to - this.#bars[0].from;
  }

  #overview() {
    const { length, total, bar } = this.#shown;
    const outside = total - bar(0, length).count;
    const notes = [this.#cellsInBar > 1
      ? `Each bar sums ${formatCount(this.#cellsInBar)} neighbours. Choose one to zoom in.`
      : "Choose a bar to read it."];
    if (outside > 0) notes.push(`Not shown: ${plural(outside, "draw")} far out in the tails.`);
    return [notes.join(" ")];
  }

  /** @param {Bar} bar */
  #reading({ name, count, probability }) {
    const drawn = `: drawn ${formatShare(count / this.#shown.total)} (${plural(count, "time")})`;
    const expected = Number.isNaN(probability) ? "" : `, expected ${formatShare(probability)}`;
    return [html("bdi", {}, name), drawn + expected];
  }

  /** @param {number} place -1 for no bar. */
  #select(place) {
    const bar = this.#bars[place];
    this.#selected = place;
    this.#plot?.highlight(bar);
    const caption = bar ? this.#reading(bar) : this.#overview();
    find(this.figure, "figcaption").replaceChildren(...caption);
  }

  /** @param {MouseEvent} event */
  #selectUnder(event) {
    const place = this.#plot?.barAt(event.clientX - this.#frame.getBoundingClientRect().left) ?? -1;
    if (place !== this.#selected) this.#select(place);
  }

  #zoomIn() {
    const bar = this.#bars[this.#selected];
    if (!bar || bar.to - bar.from === 1) return;
    this.#zoom.push(bar);
    this.#paint();
  }

  #zoomOut() {
    this.#zoom.pop();
    this.#frame.focus();
    this.#paint();
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    const place = steppedTo(event, this.#selected, this.#bars.length);
    if (place >= 0) this.#select(place);
    else if (event.key === "Enter") this.#zoomIn();
    else if (event.key === "Escape") this.#zoomOut();
  }
}
