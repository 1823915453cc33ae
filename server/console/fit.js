/* Pearson's chi-square test of counts against the probabilities that they were drawn with. */

/** The statistic follows the chi-square law only if every cell expects several draws. */
const LEAST_EXPECTED = 10;

/**
 * By Stirling's series, once Γ(x + 1) = x Γ(x) has made x large enough for it.
 * @param {number} x
 */
function logGamma(x) {
  let product = 1;
  for (; x < 20; x++) product *= x;
  const series = 1 / (12 * x) - 1 / (360 * x ** 3) + 1 / (1260 * x ** 5);
  return (x - 0.5) * Math.log(x) - x + Math.log(2 * Math.PI) / 2 + series - Math.log(product);
}

/**
 * The sum of x^n / (a (a + 1) ... (a + n)).
 * @type {(a: number, x: number) => number}
 */
function lowerSeries(a, x) {
  let sum = 0;
  for (let n = 1, term = 1 / a; sum + term > sum; term *= x / (a + n++)) sum += term;
  return sum;
}

/**
 * Legendre's continued fraction, by Lentz's method.
 * @type {(a: number, x: number) => number}
 */
function upperFraction(a, x) {
  let value = x + 1 - a;
  for (let n = 1, above = value, below = 0; ; n++) {
    const [numerator, denominator] = [n * (a - n), x + 2 * n + 1 - a];
    above = denominator + numerator / above;
    below = 1 / (denominator + numerator * below);
    value *= above * below;
    if (!(Math.abs(above * below - 1) > 1e-14)) return 1 / value;
  }
}

/**
 * The chance that a chi-square variable exceeds `statistic`: the regularised upper incomplete
 * gamma function, from whichever expansion converges quickly.
 * @param {number} statistic
 * @param {number} degrees
 */
export function chiSquareTail(statistic, degrees) {
  if (statistic === Infinity) return 0;
  const [a, x] = [degrees / 2, statistic / 2];
  const factor = Math.exp(a * Math.log(x) - x - logGamma(a));
  return x < a + 1 ? 1 - factor * lowerSeries(a, x) : factor * upperFraction(a, x);
}

/**
 * Gives each likely item a cell, and gathers the rare ones in order until they fill one. The counts
 * have no say in the cells, or the test would be biased.
 * @param {ArrayLike<number>} counts
 * @param {ArrayLike<number>} probabilities
 * @param {number} total
 */
function pool(counts, probabilities, total) {
  const cells = [];
  let rare = { observed: 0, expected: 0 };
  for (let i = 0; i < counts.length; i++) {
    const expected = total * probabilities[i];
    const cell = expected >= LEAST_EXPECTED ? { observed: 0, expected: 0 } : rare;
    cell.observed += counts[i];
    cell.expected += expected;
    if (cell.expected < LEAST_EXPECTED) continue;
    cells.push(cell);
    if (cell === rare) rare = { observed: 0, expected: 0 };
  }
  if (cells.length === 0) return cells;
  const smallest = cells.reduce((a, b) => (b.expected < a.expected ? b : a));
  smallest.observed += rare.observed;
  smallest.expected += rare.expected;
  return cells;
}

/**
 * Null if the draws fill fewer than two cells. A draw of an impossible item gives p = 0.
 * @param {Float64Array} counts
 * @param {Float64Array} probabilities
 */
export function goodnessOfFit(counts, probabilities) {
  const cells = pool(counts, probabilities, counts.reduce((a, b) => a + b, 0));
  if (cells.length < 2) return null;
  const statistic = counts.some((count, i) => count > 0 && probabilities[i] === 0)
    ? Infinity
    : cells.reduce((sum, cell) => sum + (cell.observed - cell.expected) ** 2 / cell.expected, 0);
  const degrees = cells.length - 1;
  return { statistic, degrees, p: chiSquareTail(statistic, degrees) };
}
