/* Paints points as SVG, as dots or joined by lines, on two linear axes. */

import { gridLine, labelBelow, leftEdge, roundNumbers, widthOf } from "./axis.js";
import { svg } from "./dom.js";
import { formatNumber } from "./format.js";

/**
 * @typedef {import("./fitness.js").Point} Point
 * @typedef {{name: string, points: Point[], joined?: boolean}} Layer `name` is its CSS class.
 */

/* In pixels. */
const MARGIN = { top: 10, right: 24, bottom: 22, left: 40 };
const TICK_SPACING = { x: 110, y: 45 };

/**
 * Maps the range of `values` to the pixels from `start` to `end`.
 * @param {number[]} values
 * @param {{start: number, end: number, spacing: number}} pixels
 */
function axis(values, { start, end, spacing }) {
  const least = values.reduce((a, b) => Math.min(a, b));
  const greatest = values.reduce((a, b) => Math.max(a, b));
  const padding = greatest / 20 - least / 20 || Math.abs(least) / 1e4 || 1;
  const finest = values.every(Number.isInteger) ? 1 : 1e-12 * Math.abs(least);
  const [low, high] = [least - padding, greatest + padding];
  return {
    ticks: roundNumbers(low, high, Math.max(2, Math.abs(end - start) / spacing) + 1, finest),
    place: (/** @type {number} */ value) => start + ((value - low) / (high - low)) * (end - start),
  };
}

/** @param {Point} point */
const canBePlaced = (point) => point.every((value) => Math.abs(value) < 1e300);

/** @param {number} value */
const textOfTick = (value) => formatNumber(value, 13);

/**
 * Returns a function that gives a point's place, in pixels from the frame's top left corner.
 * @param {HTMLElement} frame Gives the size, and receives the picture.
 * @param {Layer[]} layers Later ones lie on top.
 * @returns {(point: Point) => number[]}
 */
export function paintScatter(frame, layers) {
  const all = layers.flatMap(({ points }) => points.filter(canBePlaced));
  if (all.length === 0) {
    frame.replaceChildren();
    return () => [NaN, NaN];
  }
  const [right, bottom] = [frame.clientWidth - MARGIN.right, frame.clientHeight - MARGIN.bottom];
  const y = axis(all.map((p) => p[1]), { start: bottom, end: MARGIN.top, spacing: TICK_SPACING.y });
  const left = leftEdge(y.ticks.map(textOfTick), MARGIN.left);
  const x = axis(all.map((p) => p[0]), { start: left, end: right, spacing: TICK_SPACING.x });

  const grid = y.ticks.flatMap((value) => gridLine(textOfTick(value), y.place(value), left, right));
  const gap = x.place(x.ticks[1]) - x.place(x.ticks[0]);
  const step = Math.ceil((1.5 * widthOf(x.ticks.map(textOfTick))) / gap) || 1;
  const labels = x.ticks.filter((_, i) => i % step === 0).map((value) =>
    labelBelow(textOfTick(value), x.place(value), bottom, frame.clientWidth));

  // A segment of no length shows as a dot, since the lines have round ends.
  const paths = layers.map(({ name, points, joined }) => {
    const steps = points.filter(canBePlaced).map(([across, up], i) =>
      `${joined && i > 0 ? "L" : "M"}${x.place(across).toFixed(1)} ${y.place(up).toFixed(1)}h0`);
    return svg("path", { class: name, d: (joined ? steps : [...new Set(steps)]).join("") });
  });
  frame.replaceChildren(svg("svg", { "aria-hidden": "true" }, ...grid, ...labels, ...paths));
  return ([across, up]) => [x.place(across), y.place(up)];
}
