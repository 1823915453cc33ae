/* Statistics of a population's values. */

/**
 * @typedef {[number, number]} Point
 * @typedef {import("./api.js").WeightsPage} WeightsPage
 */

/**
 * The rows of the members that are evaluated and violate no constraint.
 * @param {WeightsPage} page
 * @returns {number[][]}
 */
export const feasibleRows = ({ weights, violations }) => weights.flatMap((value, index) =>
  value === null || violations?.[index] ? [] : [[value].flat().map(Number)]);

/**
 * For each column, 1 if more is better and -1 if less is.
 * @param {WeightsPage} page
 */
export function signsOf({ definition }) {
  const goals = [definition?.selection?.goal ?? "max"].flat();
  return Array.from({ length: definition?.columns ?? 1 }, (_, column) =>
    ((goals[column] ?? goals[0]) === "min" ? -1 : 1));
}

/**
 * Both are NaN if there are no rows.
 * @type {(rows: number[][], column: number, sign: number) => {best: number, median: number}}
 */
export function bestAndMedian(rows, column, sign) {
  const sorted = Float64Array.from(rows, (row) => row[column]).sort();
  const [lower, upper] = [(sorted.length - 1) >> 1, sorted.length >> 1];
  const median = sorted[lower] / 2 + sorted[upper] / 2;
  return { best: sorted.at(sign > 0 ? -1 : 0) ?? NaN, median };
}

/**
 * The distinct points that no other dominates, best first in the first objective. In that order, a
 * point is undominated if it beats all before it in the second.
 * @type {(rows: number[][], signs: number[]) => Point[]}
 */
export function paretoFront(rows, [first, second]) {
  const sorted = [...rows].sort((a, b) => first * (b[0] - a[0]) || second * (b[1] - a[1]) || 0);
  /** @type {Point[]} */
  const front = [];
  for (const [x, y] of sorted) {
    const last = front.at(-1);
    if (!last || second * y > second * last[1]) front.push([x, y]);
  }
  return front;
}
