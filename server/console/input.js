/* Numbers as people type them. Each function throws on text that it cannot be sure of. */

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

/**
 * Number() alone would read "" as 0, and JSON would turn 1e999 into null.
 * @param {string} text
 */
const isNumber = (text) => NUMBER.test(text) && Number.isFinite(Number(text));

/** @type {(text: string, what: string) => number} */
export function parseNumber(text, what) {
  if (isNumber(text)) return Number(text);
  const hint = /\d,\d/.test(text) ? " Use a decimal point, and no commas." : "";
  throw new Error(`${what} must be a number such as 2.5 or 1e-3, not "${text}".${hint}`);
}

/**
 * A point needs an exponent after it, since 100.000 is a hundred thousand in half the world.
 * @type {(text: string, what: string) => number}
 */
export function parseCount(text, what) {
  const isPlain = /^(\d+|[1-9]\d{0,2}([,_ ]\d{3})+|\d+(\.\d+)?e\+?\d+)$/i.test(text);
  const count = Number(text.replace(/[,_ ]/g, ""));
  if (isPlain && Number.isInteger(count) && count > 0) return count;
  throw new Error(`${what} must be a whole number from 1, such as 100000 or 1e5, not "${text}".`);
}

/**
 * An infinity stays text, for the daemon to take or refuse.
 * @param {string} text
 */
function parseCell(text) {
  if (text === "null") return null;
  return /^[-+]?inf(inity)?$/i.test(text) ? text : parseNumber(text, "A value");
}

/**
 * An item's value. A row is written in brackets, so that a decimal comma is never taken for one.
 * @param {string} text
 */
export const parseValue = (text) => (/^\[.*]$/s.test(text)
  ? text.slice(1, -1).split(",").map((cell) => parseCell(cell.trim()))
  : parseCell(text));

/**
 * Reads "a = 2, b = 3".
 * @param {string} text
 */
export function parseParams(text) {
  const params = new Map();
  for (const assignment of text.split(/;|,(?!\d)/).filter((part) => part.trim())) {
    const [name, value, ...rest] = assignment.split("=").map((part) => part.trim());
    if (!value || rest.length) throw new Error('Write the parameters as in "a = 2.5, b = 3".');
    if (params.has(name)) throw new Error(`The parameter ${name} is given twice.`);
    params.set(name, parseNumber(value, `The parameter ${name}`));
  }
  return params.size ? Object.fromEntries(params) : undefined;
}
