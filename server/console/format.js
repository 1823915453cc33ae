/* Numbers as people read them. The notation is the API's, whatever the browser's language. */

/** @param {number} value */
export const formatCount = (value) => value.toLocaleString("en-US");

/** @type {(count: number, noun: string) => string} */
export const plural = (count, noun) => `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;

/**
 * To so many significant digits, and with an exponent in place of a long run of zeros. Zeros never
 * stand for digits that were rounded away.
 * @param {number} value
 */
export function formatNumber(value, digits = 4) {
  const isLong = Math.abs(value) >= 10 ** digits;
  if (isLong && Math.abs(value) >= 1e15) return Number(value.toPrecision(digits)).toExponential();
  const rounded = isLong ? Math.round(value) : Number(value.toPrecision(digits));
  const [plain, scientific] = [String(rounded), rounded.toExponential()];
  return /^-?0\.0{4}|0{8}$/.test(plain) ? scientific : plain;
}

/** @param {import("./api.js").Value} value */
export function formatValue(value, violation = 0) {
  const text = Array.isArray(value) ? `[${value.map(String).join(", ")}]` : String(value);
  return violation ? `${text}, violation ${violation}` : text;
}

/** @param {number} share */
export const formatShare = (share) => `${formatNumber(100 * share)}%`;

/** @param {number} bytes */
export function formatBytes(bytes) {
  const units = ["bytes", "KiB", "MiB", "GiB"];
  const power = Math.min(Math.floor(Math.log2(bytes || 1) / 10), units.length - 1);
  return `${formatNumber(bytes / 1024 ** power, power ? 3 : 4)} ${units[power]}`;
}
