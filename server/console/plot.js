/* Paints bars as SVG: a filled one for the share drawn, and a line across at the share expected.
 * A density is one curve over them all. */

import { CHARACTER_WIDTH, gridLine, labelBelow, leftEdge, roundStep } from "./axis.js";
import { svg } from "./dom.js";
import { formatShare } from "./format.js";

/** @typedef {import("./series.js").Bar} Bar */
/** @typedef {{height: (share: number) => number, marks: number[]}} Scale Heights are 0 to 1. */

/* In pixels. */
const MARGIN = { top: 10, right: 8, bottom: 22, left: 56 };
const TICK_SPACING = 90;
const NARROWEST_BAR = 7;
const WIDEST_BAR = 96;

const MAX_DECADES = 6;
/** The curve is known only at the draws, so it is broken where so many cells have none. */
const LONGEST_GAP = 2;
/** The scale makes room for the curve up to this many times the tallest bar. A pole is cut off. */
const CURVE_HEADROOM = 1.3;
const SHORTEST_CUT_LABEL = 5;

/**
 * How many bars fit into a plot.
 * @param {number} width
 */
export const roomForBars = (width) =>
  Math.max(10, Math.floor((width - MARGIN.left - MARGIN.right) / NARROWEST_BAR));

/** @type {(shares: number[]) => Scale} */
function linearScale(shares) {
  const tallest = Math.max(...shares);
  const step = roundStep(tallest / 5);
  const steps = Math.ceil(tallest / step);
  return {
    height: (share) => share / step / steps,
    marks: Array.from({ length: steps + 1 }, (_, i) => i * step),
  };
}

/** @type {(shares: number[]) => Scale} */
function logScale(shares) {
  const top = Math.ceil(Math.log10(Math.max(...shares)));
  const decades = Math.min(MAX_DECADES, top - Math.floor(Math.log10(Math.min(...shares) / 1.5)));
  return {
    height: (share) => Math.max(0, 1 + (Math.log10(share) - top) / decades),
    marks: Array.from({ length: decades + 1 }, (_, i) => 10 ** (top - i)),
  };
}

/** @type {(text: string, room: number) => string} */
function shorten(text, room) {
  const characters = [...text];
  const most = Math.max(2, Math.floor(room / CHARACTER_WIDTH));
  return characters.length <= most ? text : `${characters.slice(0, most - 1).join("")}…`;
}

export class Plot {
  #series;
  #bars;
  #scale;
  #left;
  #right;
  #bottom;
  #cursor = svg("rect", { class: "cursor", y: MARGIN.top });

  /**
   * @param {HTMLElement} frame Gives the size, and receives the picture.
   * @param {import("./series.js").Series} series
   * @param {Bar[]} bars
   * @param {boolean} logarithmic
   */
  constructor(frame, series, bars, logarithmic) {
    const shares = bars.flatMap((bar) => [bar.count / series.total, bar.probability])
      .filter((share) => share > 1e-300);
    const curve = (series.curve ?? [])
      .filter(([at]) => at >= bars[0].from && at <= bars[bars.length - 1].to)
      .map(([at, share]) => [at, share * (bars[0].to - bars[0].from)]);
    const peak = Math.min(Math.max(...curve.map(([, share]) => share)),
      CURVE_HEADROOM * Math.max(...shares));
    if (peak > 0) shares.push(peak);
    this.#series = series;
    this.#bars = bars;
    this.#scale = (logarithmic ? logScale : linearScale)(shares.length ? shares : [1]);
    this.#left = leftEdge(this.#scale.marks.map(formatShare), MARGIN.left);
    this.#right = frame.clientWidth - MARGIN.right;
    this.#bottom = frame.clientHeight - MARGIN.bottom;
    frame.replaceChildren(svg("svg", { "aria-hidden": "true" },
      ...this.#scale.marks.flatMap((share) =>
        gridLine(formatShare(share), this.#y(share), this.#left, this.#right)),
      ...bars.flatMap((bar) => this.#shapes(bar)),
      this.#curve(curve),
      ...this.#tickLabels(),
      this.#cursor));
  }

  /**
   * The place of the bar at `x` pixels from the frame's left, or -1.
   * @param {number} x
   */
  barAt(x) {
    return this.#bars.findIndex((bar) => this.#x(bar.from) <= x && x < this.#x(bar.to));
  }

  /** @param {Bar | undefined} bar */
  highlight(bar) {
    const [left, right] = bar ? [this.#x(bar.from), this.#x(bar.to)] : [0, 0];
    this.#cursor.setAttribute("x", String(left));
    this.#cursor.setAttribute("width", String(right - left));
    this.#cursor.setAttribute("height", String(this.#bottom - MARGIN.top));
  }

  get #cells() {
    return { from: this.#bars[0].from, to: this.#bars[this.#bars.length - 1].to };
  }

  /** @param {number} cell */
  #x(cell) {
    const { from, to } = this.#cells;
    return this.#left + ((cell - from) / (to - from)) * (this.#right - this.#left);
  }

  /** @param {number} share */
  #y(share) {
    return this.#bottom - this.#scale.height(share) * (this.#bottom - MARGIN.top);
  }

  /** @param {Bar} bar */
  #shapes({ from, to, count, probability }) {
    const room = this.#x(to) - this.#x(from);
    const width = Math.min(0.84 * room, WIDEST_BAR);
    const x = this.#x(from) + (room - width) / 2;
    const top = this.#y(count / this.#series.total);
    const drawn = svg("rect", { class: "drawn", x, width, y: top, height: this.#bottom - top });
    if (Number.isNaN(probability)) return [drawn];
    const [y, overhang] = [this.#y(probability), Math.min((room - width) / 2, 4)];
    const ends = { x1: x - overhang, x2: x + width + overhang, y1: y, y2: y };
    return [drawn, svg("line", { class: "expected", ...ends })];
  }

  /** @param {number[][]} points */
  #curve(points) {
    const steps = points.map(([at, share], i) => {
      const isJoined = i > 0 && at - points[i - 1][0] <= LONGEST_GAP;
      return `${isJoined ? "L" : "M"}${this.#x(at)} ${Math.max(this.#y(share), -MARGIN.top)}`;
    });
    return svg("path", { class: "expected", d: steps.join("") });
  }

  #tickLabels() {
    const { from, to } = this.#cells;
    const width = this.#right - this.#left;
    const ticks = this.#series.ticks(from, to, Math.max(5, Math.floor(width / TICK_SPACING)));
    const gap = ticks.length > 1 ? this.#x(ticks[1].at) - this.#x(ticks[0].at) : width;
    const lengths = ticks.map(({ text, isLabel }) =>
      Math.min(text.length, isLabel ? SHORTEST_CUT_LABEL : Infinity));
    const step = Math.ceil(((Math.max(...lengths) + 1) * CHARACTER_WIDTH) / gap);
    return ticks.filter((_, i) => i % step === 0).map(({ at, text }) =>
      labelBelow(shorten(text, step * gap), this.#x(at), this.#bottom, this.#right + MARGIN.right));
  }
}
