/* What the axes of all charts share: round numbers, and labels that are never cut off. */

import { svg } from "./dom.js";

/** In pixels: enough for a digit on an axis, in any common font. */
export const CHARACTER_WIDTH = 7;

/**
 * The pixels that the longest of an axis's labels takes.
 * @param {string[]} labels
 */
export const widthOf = (labels) => CHARACTER_WIDTH * Math.max(0, ...labels.map((t) => t.length));

/**
 * Where a plot's left edge must be, for its labels to fit beside it.
 * @type {(labels: string[], least: number) => number}
 */
export const leftEdge = (labels, least) => Math.max(least, widthOf(labels) + 10);

/**
 * A line across a plot, with its label on the left.
 * @type {(label: string, y: number, left: number, right: number) => SVGElement[]}
 */
export function gridLine(label, y, left, right) {
  const level = Math.round(y) + 0.5;
  return [
    svg("line", { class: "grid", x1: left, x2: right, y1: level, y2: level }),
    svg("text", { x: left - 6, y: level + 4, "text-anchor": "end" }, label),
  ];
}

/**
 * A label under a plot, as near to `x` as it can be within a picture of this width.
 * @type {(label: string, x: number, bottom: number, width: number) => SVGElement}
 */
export function labelBelow(label, x, bottom, width) {
  const half = widthOf([label]) / 2;
  const centre = Math.max(half, Math.min(x, width - half));
  return svg("text", { x: centre, y: bottom + 16, "text-anchor": "middle" }, label);
}

/**
 * The least of 1, 2 or 5 times a power of ten that reaches `least`.
 * @param {number} least
 */
export function roundStep(least) {
  const power = Math.floor(Math.log10(least));
  const steps = [1, 2, 5, 10].map((digit) => Number(`${digit}e${power}`));
  return steps.find((step) => step >= least) ?? least;
}

/**
 * At most about `most` round numbers in [low, high], no closer than `finest`.
 * @type {(low: number, high: number, most: number, finest: number) => number[]}
 */
export function roundNumbers(low, high, most, finest) {
  const step = roundStep(Math.max((high - low) / most, finest));
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, i) => (first + i) * step);
}
