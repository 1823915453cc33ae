/* Numbers as people read them. The notation is the API's, whatever the browser's language. */

/** @param {number} value */
export const formatCount = (value) => value.toLocaleString("en-US");

/** @type {(count: number, noun: string) => string} */
export const plural = (count, noun) => `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;

/**
 * To so many significant digits, and with an exponent in place of a long run of zeros.
 * @param {number} value
 */
export function formatNumber(value, digits = 4) {
  const rounded = Number(value.toPrecision(digits));
  const [plain, scientific] = [String(rounded), rounded.toExponential()];
  return /^-?0\.0{4}|0{8}$/.test(plain) ? scientific : plain;
}

/** @param {number} share */
export const formatShare = (share) => `${formatNumber(100 * share)}%`;

/** @param {number} bytes */
export function formatBytes(bytes) {
  const units = ["bytes", "KiB", "MiB", "GiB"];
  const power = Math.min(Math.floor(Math.log2(bytes || 1) / 10), units.length - 1);
  return `${formatNumber(bytes / 1024 ** power, power ? 3 : 4)} ${units[power]}`;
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
