/* Turns the registration form into a call. Judging the values is left to the daemon. */

import { call, jsonCall, UNTYPED } from "./api.js";
import { textOf } from "./dom.js";
import { lawDefinition } from "./formula.js";
import { parseCount } from "./input.js";

/**
 * @typedef {import("./api.js").Call} Call
 * @typedef {(method: string, path: string, query?: Record<string, string>) => Call} Registration
 * Addresses a definition, and adds to its query.
 */

/** Every other field of the form is an option of the query, under its own name. */
const NOT_IN_QUERY = ["source", "numbers", "file", "Content-Type", "Content-Encoding"];
const SOURCES = ["weights", "log_weights", "fitness", "pmf", "log_pmf", "pdf", "log_pdf", "family"];

/**
 * The rule of proto/request/id.c.
 * @param {string} name
 */
export const canBeId = (name) =>
  /^[a-z][\w.-]{0,63}$/i.test(name) && !/^[\da-f-]{30,}$/i.test(name);

/** @type {(body: string | File, options: Record<string, string>) => string} */
function impliedType(body, { dtype }) {
  const name = body instanceof File ? body.name.replace(/\.gz$/i, "") : "";
  if (dtype || /\.(bin|raw)$/i.test(name)) return "application/octet-stream";
  return /\.[ct]sv$/i.test(name) ? "text/csv" : UNTYPED;
}

/** @param {Blob} content */
async function impliedEncoding(content) {
  const start = await content.slice(0, 2).arrayBuffer().catch(() => {
    throw new Error("The file cannot be read. Choose it again if it has changed.");
  });
  const [first, second] = new Uint8Array(start);
  return first === 0x1f && second === 0x8b ? "gzip" : "identity";
}

/**
 * The key that holds the numbers, if this is a whole definition such as {"fitness": [1, 2]}.
 * @type {(content: Blob, encoding: string, charset: string) => Promise<string | undefined>}
 */
async function sourceNamedIn(content, encoding, charset) {
  const { DecompressionStream } = /** @type {any} */ (window); // which TypeScript 4 lacks
  const open = () => (encoding === "gzip"
    ? content.stream().pipeThrough(new DecompressionStream("gzip"))
    : content.stream());
  try {
    const decoder = new TextDecoder(charset || "utf-8");
    const { value: start } = await open().getReader().read();
    if (!/^\s*\{/.test(decoder.decode(start))) return undefined;
    const fields = JSON.parse(decoder.decode(await new Response(open()).arrayBuffer()));
    return SOURCES.find((source) => source in fields && typeof fields[source] !== "number");
  } catch {
    return undefined; // the daemon will say what is wrong with it
  }
}

/** @type {(fields: FormData, name: string, what: string) => number | undefined} */
const countOf = (fields, name, what) =>
  (textOf(fields, name) ? parseCount(textOf(fields, name), what) : undefined);

/** @param {FormData} fields */
const lifetimeOf = (fields) => countOf(fields, "ttl_seconds", "The lifetime");

/**
 * Pasted text goes as it was typed: a first cell may be empty, and refusals count lines.
 * @type {(fields: FormData) => Promise<Registration>}
 */
async function ofValues(fields) {
  const file = fields.get("file");
  const body = file instanceof File ? file : String(fields.get("numbers")).replace(/\n?$/, "\n");
  const names = [...fields.keys()].filter((name) => !NOT_IN_QUERY.includes(name));
  const options = Object.fromEntries(names.map((name) => [name, textOf(fields, name)]));
  options.capacity = String(countOf(fields, "capacity", "Capacity") ?? "");
  options.ttl_seconds = String(lifetimeOf(fields) ?? "");

  const content = new Blob([body]);
  const encoding = textOf(fields, "Content-Encoding") || (await impliedEncoding(content));
  const headers = {
    "Content-Type": textOf(fields, "Content-Type") || impliedType(body, options),
    ...(encoding === "gzip" && { "Content-Encoding": encoding }),
  };
  const source = await sourceNamedIn(content, encoding, options.charset);
  if (source && options.scale !== "weights" && options.scale !== source) {
    throw new Error(`This JSON holds ${source}, but the scale that is chosen is ${options.scale}.`);
  }
  if (source) options.scale = ""; // which would turn the definition's keys into labels
  return (method, path, query) =>
    ({ ...call(method, path, { ...options, ...query }), headers, body });
}

/** @type {(fields: FormData) => Registration} */
function ofLaw(fields) {
  const definition = {
    name: textOf(fields, "name") || undefined,
    ...lawDefinition(fields),
    ttl_seconds: lifetimeOf(fields),
  };
  return (method, path) => jsonCall(method, path, definition);
}

/** @param {FormData} fields */
export const registration = async (fields) => (fields.has("params") ? ofLaw : ofValues)(fields);
