/* Turns the registration form into a call. Judging the values is left to the daemon. */

import { call, jsonCall } from "./api.js";
import { textOf } from "./dom.js";

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const INFINITY = /^[-+]?(inf|infinity|∞)$/i;

const TABLE_OPTIONS = [
  "weight_column", "label_column", "delimiter", "decimal", "header", "comments", "totals", "skip",
  "charset", "duplicates",
];

/**
 * Number() alone would read "" as 0, and JSON would turn 1e999 into null.
 * @param {string} text
 */
export const isNumber = (text) => NUMBER.test(text) && Number.isFinite(Number(text));

/** @type {(text: string, what: string) => number} */
function parseNumber(text, what) {
  if (isNumber(text)) return Number(text);
  throw new Error(`${what} must be a number such as 2.5 or 1e-3, not "${text}".`);
}

/**
 * Those of the named fields that are filled in.
 * @type {(fields: FormData, names: string[]) => {}}
 */
const filledIn = (fields, names) =>
  Object.fromEntries(names.map((name) => [name, textOf(fields, name)]).filter(([, text]) => text));

/**
 * Reads "a = 2, b = 3".
 * @param {string} text
 */
function parseParams(text) {
  const params = new Map();
  for (const assignment of text.split(/[,;]/).filter((part) => part.trim())) {
    const [name, value, ...rest] = assignment.split("=").map((part) => part.trim());
    if (!value || rest.length) throw new Error('Write the parameters as in "a = 2.5, b = 3".');
    if (params.has(name)) throw new Error(`The parameter ${name} is given twice.`);
    params.set(name, parseNumber(value, `The parameter ${name}`));
  }
  return params.size ? Object.fromEntries(params) : undefined;
}

/** @param {FormData} fields */
function parseSupport(fields) {
  const [low, high] = [textOf(fields, "low"), textOf(fields, "high")];
  if (!low && !high) return undefined;
  /** @type {(text: string, what: string) => number | null} */
  const bound = (text, what) => (!text || INFINITY.test(text) ? null : parseNumber(text, what));
  const startsAtZero = !low && textOf(fields, "law").endsWith("pmf");
  return [startsAtZero ? 0 : bound(low, "From"), bound(high, "To")];
}

/** @param {FormData} fields */
function formulaCall(fields) {
  return jsonCall("POST", "", JSON.stringify({
    ...filledIn(fields, ["name", "family"]),
    ...(fields.has("law") && { [textOf(fields, "law")]: textOf(fields, "formula") }),
    params: parseParams(textOf(fields, "params")),
    support: parseSupport(fields),
  }));
}

/** @type {(fields: FormData, body: string | File) => import("./api.js").Call} */
function tableCall(fields, body) {
  const query = filledIn(fields, ["name", "scale", "method", "scheme", "goal", "capacity", "evict",
    ...TABLE_OPTIONS]);
  return { ...call("POST", "", query), type: "text/plain", body };
}

/**
 * `values` goes in as it was typed: parsing it here would reorder keys that look like integers,
 * and hide repeated ones.
 * @type {(fields: FormData, values: string) => import("./api.js").Call}
 */
function valuesCall(fields, values) {
  const selection = fields.has("scheme") ? filledIn(fields, ["scheme", "goal"]) : undefined;
  const typed = textOf(fields, "capacity");
  const capacity = typed ? parseNumber(typed, "Capacity") : undefined;
  const named = filledIn(fields, ["name", "method", "evict"]);
  const others = JSON.stringify({ ...named, capacity, selection });
  const source = `"${textOf(fields, "scale") || "weights"}":${values}`;
  return jsonCall("POST", "", `{${[others.slice(1, -1), source].filter(Boolean).join()}}`);
}

/**
 * One line of numbers as a JSON array, or null if it is something else.
 * @param {string} line
 */
function parseRow(line) {
  const words = line.split(/\s*[,;]\s*|\s+/);
  if (line.includes("\n") || !words.every(isNumber)) return null;
  if (/\d,\d/.test(line) && /[\s;]|,0\d/.test(line)) {
    throw new Error("These commas could part numbers or digits. Put one number on each line.");
  }
  return JSON.stringify(words.map(Number));
}

/** @param {FormData} fields */
function numbersCall(fields) {
  const text = textOf(fields, "numbers");
  const isTable = Object.keys(filledIn(fields, TABLE_OPTIONS)).length > 0;
  const values = isTable ? null : /^[[{]/.test(text) ? text : parseRow(text);
  if (values) return valuesCall(fields, values);
  // Untrimmed, since a first cell may be empty and errors count lines.
  return tableCall(fields, String(fields.get("numbers")).replace(/\n?$/, "\n"));
}

/**
 * Throws if the form cannot be put into a call.
 * @param {FormData} fields
 */
export function registration(fields) {
  const file = fields.get("file");
  if (file instanceof File) return tableCall(fields, file);
  return fields.has("params") ? formulaCall(fields) : numbersCall(fields);
}
