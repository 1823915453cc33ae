/* Statistics of a population's values. */

/**
 * @typedef {[number, number]} Point
 * @typedef {import("./api.js").WeightsPage} WeightsPage
 */

/**
 * The members that are evaluated and violate no constraint.
 * @param {WeightsPage} page
 */
export function feasibleMembers({ weights, violations, labels = [] }) {
  const indices = [...weights.keys()].filter((i) => weights[i] !== null && !violations?.[i]);
  return {
    rows: indices.map((i) => [weights[i]].flat().map(Number)),
    labels: indices.map((i) => labels[i]),
  };
}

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
 * The places of the distinct rows that no other dominates, best first in the first objective. In
 * that order, a row is undominated if it beats all before it in the second.
 * @type {(rows: number[][], signs: number[]) => number[]}
 */
export function paretoFront(rows, [first, second]) {
  const sorted = [...rows.keys()].sort((a, b) =>
    first * (rows[b][0] - rows[a][0]) || second * (rows[b][1] - rows[a][1]) || 0);
  /** @type {number[]} */
  const front = [];
  for (const place of sorted) {
    const last = front.at(-1);
    if (last === undefined || second * rows[place][1] > second * rows[last][1]) front.push(place);
  }
  return front;
}
