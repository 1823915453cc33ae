/* Calls to the daemon. A call is plain data, so that what is sent and the curl command that is
 * shown come from the same thing. */

import { find } from "./dom.js";
import { askForToken, currentToken } from "./token.js";

/**
 * @typedef {object} Call
 * @property {string} method
 * @property {string} url
 * @property {Record<string, string>} [headers]
 * @property {string | File} [body]
 *
 * @typedef {{body: any, text: string, etag: string}} Reply
 * @typedef {number | string | null | (number | string | null)[]} Value
 *
 * @typedef {object} Description
 * @property {string} id
 * @property {string | null} name
 * @property {"finite" | "discrete" | "continuous"} kind
 * @property {string | null} method
 * @property {number} version
 * @property {number | null} size
 * @property {number | null} error_bound
 * @property {number} bytes
 * @property {string} updated_at
 * @property {string | null} expires_at
 * @property {number} [capacity]
 *
 * @typedef {object} WeightsPage
 * @property {number} version
 * @property {"weights" | "log_weights" | "fitness"} scale
 * @property {number} size
 * @property {number} offset
 * @property {number | null} next
 * @property {Value[]} weights
 * @property {number[]} [probabilities]
 * @property {number[]} [violations]
 * @property {{columns?: number, selection?: {goal?: string | string[]}}} [definition]
 * @property {string[]} [labels]
 */

/** What curl says of a body unless it is told otherwise. The daemon then goes by the content. */
export const UNTYPED = "application/x-www-form-urlencoded";

/** After so long without an answer, the page says that it is waiting. */
const PATIENCE_MS = 3000;

/** A request that the daemon turned down. */
export class Refusal extends Error {
  /** @param {{code: string, detail: string, line?: number, pointer?: string}} problem */
  constructor({ code, detail, line, pointer = "" }) {
    super(line && !detail.includes(`line ${line}`) ? `line ${line}: ${detail}` : detail);
    this.code = code;
    this.pointer = pointer;
  }
}

/** @type {(error: unknown, code: string) => boolean} */
export const isRefusal = (error, code) => error instanceof Refusal && error.code === code;

/**
 * `path` follows /v1/distributions. The URL is relative to the page, so a proxy may add a prefix.
 * Empty parameters are left out.
 * @param {string} method
 * @param {string} path
 * @param {Record<string, string | number>} query
 * @returns {Call}
 */
export function call(method, path, query = {}) {
  const url = new URL(`v1/distributions${path}`, location.origin + location.pathname);
  for (const [name, value] of Object.entries(query)) {
    if (value !== "") url.searchParams.set(name, String(value));
  }
  return { method, url: url.href };
}

/** @type {(request: Call, headers: Record<string, string>) => Call} */
export const withHeaders = (request, headers) =>
  ({ ...request, headers: { ...request.headers, ...headers } });

/** @type {(method: string, path: string, body: object) => Call} */
export const jsonCall = (method, path, body) => ({
  ...call(method, path),
  headers: { "Content-Type": "application/json" },
  body: JSON.stringify(body),
});

/**
 * When each request that is overdue was sent, oldest first.
 * @type {Set<Date>}
 */
const overdue = new Set();

function showOverdue() {
  const [oldest] = overdue;
  find(document, "#overdue").textContent = oldest
    ? `Waiting for the daemon since ${oldest.toLocaleTimeString()}. The page may be out of date.`
    : "";
}

/**
 * Nothing is abandoned for being slow, since a large upload may take any time.
 * @type {(request: Call, token: string) => Promise<{response: Response, text: string}>}
 */
async function attempt({ method, url, body, headers: given }, token) {
  const headers = new Headers({ Accept: "application/json", ...given });
  if (token) headers.set("Authorization", `Bearer ${token}`);
  const sent = new Date();
  const timer = setTimeout(() => {
    overdue.add(sent);
    showOverdue();
  }, PATIENCE_MS);
  try {
    const response = await fetch(url, { method, headers, body, cache: "no-store" });
    return { response, text: await response.text() };
  } catch {
    const hint = body instanceof File ? ", and choose the file again if it has changed" : "";
    throw new Error(`The daemon did not answer. Check that it is running${hint}.`);
  } finally {
    clearTimeout(timer);
    if (overdue.delete(sent)) showOverdue();
  }
}

/** @type {(response: Response, text: string) => Error} */
function errorOf({ status, headers }, text) {
  return headers.get("Content-Type")?.startsWith("application/problem+json")
    ? new Refusal(JSON.parse(text))
    : new Error(`The answer was HTTP ${status}, perhaps from a proxy.`);
}

/** @type {(status: number, token: string) => string} */
function reasonToAsk(status, token) {
  if (status === 401) return token ? "That token was refused." : "This daemon needs a token.";
  return status === 403 && token ? "That token does not allow this." : "";
}

/**
 * Sends a call that changes nothing. Asks for a token where one would help.
 * @param {Call} request
 * @returns {Promise<Reply>}
 */
export async function send(request) {
  for (;;) {
    const token = currentToken();
    const { response, text } = await attempt(request, token);
    const { ok, status, headers } = response;
    if (ok) return { body: text && JSON.parse(text), text, etag: headers.get("ETag") ?? "" };
    const reason = reasonToAsk(status, token);
    const again = reason && (token !== currentToken() || (await askForToken(reason)));
    if (!again) throw errorOf(response, text);
  }
}

/** @param {Call} request */
const fingerprintOf = (request) => JSON.stringify(request, (_, value) =>
  (value instanceof File ? [value.name, value.size, value.lastModified] : value));

/**
 * The last write, for as long as nobody knows whether it was applied.
 * @type {{fingerprint: string, key: string} | undefined}
 */
let inDoubt;

/** @param {Call} request */
export const isInDoubt = (request) => fingerprintOf(request) === inDoubt?.fingerprint;

/** @param {Error} error */
const changedNothing = (error) =>
  error instanceof Refusal && !["unavailable", "damaged_store"].includes(error.code);

/**
 * Sends a write with an idempotency key, and once more if the reply is lost. If that fails too,
 * the key is kept for the user's next try of the same write.
 * @param {Call} request
 */
export function write(request) {
  const key = inDoubt && isInDoubt(request)
    ? inDoubt.key
    : crypto.getRandomValues(new Uint32Array(4)).join("-");
  inDoubt = undefined;
  const keyed = withHeaders(request, { "Idempotency-Key": key });
  return send(keyed)
    .catch((error) => (error instanceof Refusal ? Promise.reject(error) : send(keyed)))
    .catch((error) => {
      if (changedNothing(error)) throw error;
      inDoubt = { fingerprint: fingerprintOf(request), key };
      error.message += " The change may have been made. Send it again: it is never made twice.";
      throw error;
    });
}
