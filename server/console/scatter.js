/* Paints points as SVG, as dots or joined by lines, on two linear axes. */

import { svg } from "./dom.js";
import { formatNumber, roundNumbers } from "./format.js";

/**
 * @typedef {import("./fitness.js").Point} Point
 * @typedef {{name: string, points: Point[], joined?: boolean}} Layer `name` is its CSS class.
 */

/* In pixels. */
const MARGIN = { top: 10, right: 24, bottom: 22, left: 56 };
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

/**
 * @param {HTMLElement} frame Gives the size, and receives the picture.
 * @param {Layer[]} layers Later ones lie on top.
 */
export function paintScatter(frame, layers) {
  const all = layers.flatMap(({ points }) => points.filter(canBePlaced));
  if (all.length === 0) return frame.replaceChildren();
  const [right, bottom] = [frame.clientWidth - MARGIN.right, frame.clientHeight - MARGIN.bottom];
  const x = axis(all.map((p) => p[0]), { start: MARGIN.left, end: right, spacing: TICK_SPACING.x });
  const y = axis(all.map((p) => p[1]), { start: bottom, end: MARGIN.top, spacing: TICK_SPACING.y });

  /** @type {(value: number, place: import("./dom.js").Attributes) => SVGElement} */
  const label = (value, place) => svg("text", place, formatNumber(value, 13));
  const grid = y.ticks.flatMap((value) => {
    const level = Math.round(y.place(value)) + 0.5;
    return [
      svg("line", { class: "grid", x1: MARGIN.left, x2: right, y1: level, y2: level }),
      label(value, { x: MARGIN.left - 6, y: level + 4, "text-anchor": "end" }),
    ];
  });
  const labels = x.ticks.map((value) =>
    label(value, { x: x.place(value), y: bottom + 16, "text-anchor": "middle" }));

  // A segment of no length shows as a dot, since the lines have round ends.
  const paths = layers.map(({ name, points, joined }) => {
    const steps = points.filter(canBePlaced).map(([across, up], i) =>
      `${joined && i > 0 ? "L" : "M"}${x.place(across).toFixed(1)} ${y.place(up).toFixed(1)}h0`);
    return svg("path", { class: name, d: (joined ? steps : [...new Set(steps)]).join("") });
  });
  frame.replaceChildren(svg("svg", { "aria-hidden": "true" }, ...grid, ...labels, ...paths));
}
