/* Reads the probabilities that a finite distribution's draws are compared with. */

import { call, send } from "./api.js";

/**
 * @typedef {{probabilities: Float64Array, labels: string[]}} Law The probabilities are NaN under a
 * scheme that has none.
 */

/** More would take hundreds of megabytes to download. */
export const MAX_ITEMS = 5_000_000;
const PAGE_SIZE = 250_000;

/** @type {{etag: string | null, law: Law} | undefined} */
let lastRead;

/** @type {(id: string, version: number) => Promise<Law | null>} */
async function readPages(id, version) {
  const { size } = (await send(call("GET", `/${id}`))).body;
  if (size === null || size > MAX_ITEMS) return null;
  /** @type {Law} */
  const law = { probabilities: new Float64Array(size), labels: [] };
  for (let offset = 0; offset < size; offset += PAGE_SIZE) {
    /** @type {import("./api.js").WeightsPage} */
    const page = (await send(call("GET", `/${id}/weights`, { offset, limit: PAGE_SIZE }))).body;
    if (page.version !== version) return null;
    if (page.probabilities) law.probabilities.set(page.probabilities, offset);
    else law.probabilities.fill(NaN);
    law.labels = law.labels.concat(page.labels ?? []);
  }
  return law;
}

/**
 * The law of the version that a draw came from, or null if that has been replaced already.
 * @param {{id: string, version: number}} draws
 * @param {string | null} etag The draws' ETag, which names their law for good.
 */
export async function lawOf({ id, version }, etag) {
  if (etag && etag === lastRead?.etag) return lastRead.law;
  const law = await readPages(id, version);
  if (law) lastRead = { etag, law };
  return law;
}
