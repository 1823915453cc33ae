/* One distribution's description, and deleting it. */

import { call } from "./api.js";
import { confirmed, find, findAs, html, instantiate } from "./dom.js";
import { formatBytes, formatCount, formatNumber } from "./format.js";
import { titleOf } from "./list.js";
import { Report } from "./report.js";
import { Shown } from "./shown.js";

/** @typedef {import("./api.js").Description} Description */

/** @param {string} time */
const formatTime = (time) =>
  new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });

/** @param {Description} description */
function factsOf(description) {
  const { kind, method, size, capacity, version, error_bound, bytes, updated_at, expires_at } =
    description;
  const facts = {
    Kind: kind,
    Method: method,
    Items: size === null ? null : formatCount(size),
    Capacity: capacity && formatCount(capacity),
    Version: String(version),
    "Error bound": error_bound === null ? null : formatNumber(error_bound, 2),
    Memory: formatBytes(bytes),
    Updated: formatTime(updated_at),
    Expires: expires_at && formatTime(expires_at),
  };
  return Object.entries(facts).flatMap(([term, text]) =>
    text ? [html("div", {}, html("dt", {}, term), html("dd", {}, text))] : []);
}

/** @type {(card: HTMLElement, description: Description) => void} */
function showDescription(card, description) {
  find(card, "h1").replaceChildren(html("bdi", {}, titleOf(description)));
  find(card, "dialog bdi").textContent = titleOf(description);
  find(card, "dl").replaceChildren(...factsOf(description));
  find(card, ".delete").hidden = false;
}

/**
 * @param {string} id
 * @param {(shown: Shown) => void} onLoaded
 * @param {(title: string, call: import("./api.js").Call) => void} onDeleted
 */
export function summaryCard(id, onLoaded, onDeleted) {
  const card = instantiate("summary");
  const report = new Report(card);
  const path = `/${id}`;

  report.run(async () => {
    const shown = new Shown(path, await report.send(call("GET", path)));
    showDescription(card, shown.description);
    shown.onChange(() => showDescription(card, shown.description));
    onLoaded(shown);
  });

  find(card, ".delete").addEventListener("click", async () => {
    if (!(await confirmed(findAs(card, "dialog", HTMLDialogElement)))) return;
    report.run(async () => {
      const request = call("DELETE", path);
      await report.write(request);
      onDeleted(find(card, "h1").textContent ?? id, request);
    });
  });
  return card;
}
