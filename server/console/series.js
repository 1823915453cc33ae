/* Draws laid out as a row of cells, any run of which can be summed into a bar. */

import { roundNumbers, roundStep } from "./axis.js";
import { formatCount, formatNumber } from "./format.js";

/**
 * @typedef {object} Law A finite distribution.
 * @property {Float64Array} probabilities NaN under a scheme that has none.
 * @property {string[]} labels
 *
 * @typedef {object} Bar
 * @property {number} from The first cell.
 * @property {number} to One past the last.
 * @property {string} name
 * @property {number} count
 * @property {number} probability NaN if unknown.
 *
 * @typedef {object} Tick
 * @property {number} at In cells, from the left edge of the first.
 * @property {string} text
 * @property {boolean} [isLabel] A label may be cut short, which a number may not.
 *
 * @typedef {object} Series
 * @property {number} length In cells.
 * @property {number} total All the draws, those outside the cells too.
 * @property {(from: number, to: number) => Bar} bar
 * @property {(from: number, to: number, most: number) => Tick[]} ticks
 * @property {[number, number][]} [curve] A density, as places in cells and shares of a cell.
 * @property {() => Series} [ranked] The same with the likeliest first.
 */

/** Few enough that each can have its label on the axis. */
const MAX_NAMED = 30;
const MAX_REAL_CELLS = 100;
const CURVE_POINTS_PER_CELL = 8;
const TAIL_SHARE = 0.005;

/**
 * Ticks for cells that stand for the integers from `origin`.
 * @param {number} origin
 */
const integerTicks = (origin) => /** @type {Series["ticks"]} */ (from, to, most) =>
  roundNumbers(origin + from, origin + to - 1, most, 1)
    .map((value) => ({ at: value - origin + 0.5, text: formatCount(value) }));

/** @type {(first: number, last: number) => string} */
const span = (first, last) =>
  first === last ? formatCount(first) : `${formatCount(first)} to ${formatCount(last)}`;

/**
 * A finite distribution: a cell an item.
 * @param {Float64Array} counts
 * @param {Law} law
 * @param {Uint32Array} [order] The item in each cell, if they are ranked.
 * @returns {Series}
 */
export function itemSeries(counts, law, order) {
  const { probabilities, labels } = law;
  const itemAt = (/** @type {number} */ cell) => (order ? order[cell] : cell);
  const nameAt = (/** @type {number} */ cell) => labels[itemAt(cell)] ?? formatCount(itemAt(cell));
  const origin = order ? 1 : 0;
  return {
    length: counts.length,
    total: counts.reduce((a, b) => a + b, 0),
    bar(from, to) {
      const name = to - from === 1
        ? `${labels.length ? "" : "Item "}${nameAt(from)}`
        : `${order ? "Ranks" : "Items"} ${span(origin + from, origin + to - 1)}`;
      const bar = { from, to, name, count: 0, probability: 0 };
      for (let cell = from; cell < to; cell++) {
        bar.count += counts[itemAt(cell)];
        bar.probability += probabilities[itemAt(cell)];
      }
      return bar;
    },
    ticks(from, to, most) {
      const named = (labels.length > 0 || order) && to - from <= MAX_NAMED;
      if (!named) return integerTicks(origin)(from, to, most);
      return Array.from({ length: to - from }, (_, i) => from + i)
        .map((cell) => ({ at: cell + 0.5, text: nameAt(cell), isLabel: labels.length > 0 }));
    },
    ranked() {
      const items = Uint32Array.from(counts.keys());
      items.sort((a, b) => probabilities[b] - probabilities[a] || a - b);
      return itemSeries(counts, law, items);
    },
  };
}

/**
 * How many of the sorted values are less than `limit`.
 * @type {(sorted: Float64Array, limit: number) => number}
 */
function countBelow(sorted, limit) {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] < limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

/**
 * The range of the draws, less any far tail that would crush the rest.
 * @param {Float64Array} sorted
 */
function bulkOf(sorted) {
  const last = sorted.length - 1;
  const tail = Math.floor(TAIL_SHARE * sorted.length);
  const [low, high] = [sorted[tail], sorted[last - tail]];
  const margin = Math.max((high - low) / 2, Number.isInteger(low) ? 10 : 0);
  return [sorted[countBelow(sorted, low - margin)], Math.min(sorted[last], high + margin)];
}

/**
 * Integer draws: a cell a value. Only drawn values have a known probability, so a bar has one only
 * if each of its values was drawn.
 * @param {number[]} draws
 * @param {number[]} [probabilities] Parallel to the draws.
 * @returns {Series}
 */
export function integerSeries(draws, probabilities = []) {
  const sorted = Float64Array.from(draws).sort();
  const known = new Map(probabilities.map((probability, i) => [draws[i], probability]));
  const [low, high] = bulkOf(sorted);
  return {
    length: Math.floor(high) - low + 1,
    total: draws.length,
    bar(from, to) {
      let probability = 0;
      for (let cell = from; cell < to && !Number.isNaN(probability); cell++) {
        probability += known.get(low + cell) ?? NaN;
      }
      const count = countBelow(sorted, low + to) - countBelow(sorted, low + from);
      return { from, to, name: span(low + from, low + to - 1), count, probability };
    },
    ticks: integerTicks(low),
  };
}

/**
 * Real draws: cells of one round width.
 * @param {number[]} draws
 * @param {(number | null)[]} [densities] Parallel to the draws. An infinite one is null.
 * @returns {Series}
 */
export function realSeries(draws, densities = []) {
  const sorted = Float64Array.from(draws).sort();
  const [low, high] = bulkOf(sorted);
  const cells = Math.min(MAX_REAL_CELLS, 2 * Math.sqrt(draws.length));
  const finest = 1e-14 * Math.max(Math.abs(low), Math.abs(high)); // what 15 digits tell apart
  const width = roundStep(Math.max(high / cells - low / cells, finest) || 1);
  const first = Math.floor(low / width);
  const edge = (/** @type {number} */ cell) => (first + cell) * width;
  const format = (/** @type {number} */ value) => formatNumber(value, 15);
  const length = Math.floor(high / width) - first + 1;
  /** @type {[number, number][]} */
  const curve = [];
  densities.forEach((density, i) => {
    const at = draws[i] / width - first;
    if (density === null || at < 0 || at > length) return;
    curve[Math.floor(at * CURVE_POINTS_PER_CELL)] = [at, density * width];
  });
  return {
    length,
    curve: curve.filter(Boolean),
    total: draws.length,
    bar: (from, to) => ({
      from,
      to,
      name: `${format(edge(from))} to ${format(edge(to))}`,
      count: countBelow(sorted, edge(to)) - countBelow(sorted, edge(from)),
      probability: NaN,
    }),
    ticks: (from, to, most) => roundNumbers(edge(from), edge(to), most, width)
      .map((value) => ({ at: value / width - first, text: format(value) })),
  };
}
