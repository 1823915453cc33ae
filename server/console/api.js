/* Calls to the daemon. A call is plain data, so that what is sent and the curl command that is
 * shown come from the same thing. */

import { askForToken, currentToken } from "./token.js";

/**
 * @typedef {object} Call
 * @property {string} method
 * @property {string} url
 * @property {string} [type] The body's media type.
 * @property {string | File} [body]
 * @property {string | null} [ifMatch]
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
 * @property {Record<string, string>} [read_as]
 * @property {string[]} [warnings]
 *
 * @typedef {object} WeightsPage
 * @property {number} version
 * @property {"weights" | "log_weights" | "fitness"} scale
 * @property {number} offset
 * @property {(number | string | null | (number | string)[])[]} weights
 * @property {number[]} [probabilities]
 * @property {number[]} [violations]
 * @property {{columns?: number, selection?: {goal?: string | string[]}}} [definition]
 * @property {string[]} [labels]
 */

/** A request that the daemon turned down. */
export class Refusal extends Error {
  /** @param {{code: string, detail: string, line?: number}} problem */
  constructor({ code, detail, line }) {
    super(line && !detail.includes(`line ${line}`) ? `line ${line}: ${detail}` : detail);
    this.code = code;
  }
}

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

/** @type {(method: string, path: string, body: string) => Call} */
export const jsonCall = (method, path, body) =>
  ({ ...call(method, path), type: "application/json", body });

/** @type {(request: Call, token: string) => Promise<Response>} */
async function attempt({ method, url, type, body, ifMatch }, token) {
  const headers = new Headers({ Accept: "application/json" });
  if (type) headers.set("Content-Type", type);
  if (ifMatch) headers.set("If-Match", ifMatch);
  if (token) headers.set("Authorization", `Bearer ${token}`);
  try {
    return await fetch(url, { method, headers, body, cache: "no-store" });
  } catch {
    const hint = body instanceof File ? ", and choose the file again if it has changed" : "";
    throw new Error(`The daemon did not answer. Check that it is running${hint}.`);
  }
}

/**
 * A proxy's error page is no problem document.
 * @param {Response} response
 */
async function refusalOf(response) {
  const problem = await response.json().catch(() => null);
  if (problem?.detail) return new Refusal(problem);
  return new Error(`The answer was HTTP ${response.status}, perhaps from a proxy.`);
}

/** @type {(status: number, token: string) => string} */
function reasonToAsk(status, token) {
  if (status === 401) return token ? "That token was refused." : "This daemon needs a token.";
  return status === 403 && token ? "That token does not allow this." : "";
}

/**
 * Resolves to the reply's JSON, if any, and its ETag. Asks for a token where one would help.
 * @param {Call} request
 * @returns {Promise<{body: any, etag: string | null}>}
 */
export async function send(request) {
  for (;;) {
    const token = currentToken();
    const response = await attempt(request, token);
    if (response.ok) {
      const body = response.status === 204 ? null : await response.json();
      return { body, etag: response.headers.get("ETag") };
    }
    const refusal = await refusalOf(response);
    const reason = reasonToAsk(response.status, token);
    const again = reason && (token !== currentToken() || (await askForToken(reason)));
    if (!again) throw refusal;
  }
}
