/* The members of a population with two objectives, as dots to pick from, and its Pareto front. */

import { find, steppedTo } from "./dom.js";
import { paretoFront } from "./fitness.js";
import { plural } from "./format.js";
import { paintScatter } from "./scatter.js";

/** @typedef {import("./fitness.js").Point} Point */

/** In pixels: a click picks the nearest dot within this distance. */
const REACH = 24;

export class Front {
  #figure;
  #frame;
  #members;
  /** @type {Point[]} */
  #points = [];
  /** @type {string[]} */
  #labels = [];
  /**
   * Places among the points, from left to right.
   * @type {number[]}
   */
  #front = [];
  /** @type {(point: Point) => number[]} */
  #pixelOf = () => [];

  /**
   * @param {HTMLElement} figure
   * @param {import("./members.js").Members} members
   */
  constructor(figure, members) {
    this.#figure = figure;
    this.#frame = find(figure, ".plot");
    this.#members = members;
    members.onPicked = () => this.paint();
    this.#frame.onclick = (event) => this.#pick(this.#nearest(event));
    this.#frame.onkeydown = (event) => {
      const place = this.#front.findIndex((at) => this.#labels[at] === members.picked);
      this.#pick(this.#front[steppedTo(event, place, this.#front.length)]);
    };
  }

  /** @type {(rows: number[][], labels: string[], signs: number[]) => void} */
  show(rows, labels, signs) {
    this.#figure.hidden = signs.length !== 2;
    if (this.#figure.hidden) return;
    this.#points = /** @type {Point[]} */ (rows);
    this.#labels = labels;
    this.#front = paretoFront(rows, signs);
    if (signs[0] > 0) this.#front.reverse();
    find(this.#figure, ".count").textContent = plural(this.#front.length, "point");
  }

  paint() {
    if (this.#figure.hidden) return;
    const picked = this.#points[this.#labels.indexOf(this.#members.picked)];
    this.#pixelOf = paintScatter(this.#frame, [
      { name: "all dots", points: this.#points },
      { name: "best dots", points: this.#front.map((at) => this.#points[at]) },
      { name: "picked", points: picked ? [picked] : [] },
    ]);
  }

  /** @param {MouseEvent} event */
  #nearest({ clientX, clientY }) {
    const { left, top } = this.#frame.getBoundingClientRect();
    let [nearest, least] = [-1, REACH];
    for (const at of [...this.#front, ...this.#points.keys()]) { // the front wins a tie
      const [x, y] = this.#pixelOf(this.#points[at]);
      const distance = Math.hypot(left + x - clientX, top + y - clientY);
      if (distance < least) [nearest, least] = [at, distance];
    }
    return nearest;
  }

  /** @param {number} at */
  #pick(at) {
    if (at >= 0) this.#members.pick(this.#labels[at]);
  }
}
