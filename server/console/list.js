/* The list of distributions. */

import { call } from "./api.js";
import { find, findInput, html, onSubmit } from "./dom.js";
import { plural } from "./format.js";
import { Report } from "./report.js";

/** @typedef {import("./api.js").Description} Description */

const card = find(document, "#list");
const entries = find(card, "ul");
const more = find(card, ".more");
const report = new Report(card);

let nameSought = "";
let nextPage = "";

/** @param {Description} description */
export const titleOf = ({ name, id }) => name ?? id;

/** @param {Description} description */
function entryOf(description) {
  const { id, kind, size, method, capacity } = description;
  const facts = size === null
    ? `${kind} formula`
    : `${plural(size, "item")} · ${capacity ? "population" : method}`;
  const title = html("bdi", {}, titleOf(description));
  const link = html("a", { href: `#${id}` }, title, html("span", { class: "hint" }, facts));
  return html("li", {}, link);
}

export function markCurrent() {
  for (const link of entries.querySelectorAll("a")) {
    if (link.hash === location.hash) link.setAttribute("aria-current", "page");
    else link.removeAttribute("aria-current");
  }
}

/** @param {string} after Empty for the first page, which takes the place of what is listed. */
async function load(after) {
  const { body } = await report.send(call("GET", "", { name: nameSought, after }));
  if (!after) entries.replaceChildren();
  entries.append(...body.distributions.map(entryOf));
  nextPage = body.next ?? "";
  more.hidden = !nextPage;
  const empty = find(card, ".empty");
  empty.textContent = nameSought ? "None has that name." : "Nothing is registered yet.";
  empty.hidden = entries.childElementCount > 0;
  markCurrent();
}

export function refreshList() {
  return report.run(() => {
    nameSought = findInput(card, "name").value;
    return load("");
  });
}

onSubmit(card, refreshList);

more.addEventListener("click", () => {
  if (report.busy) return;
  report.run(async () => {
    const listed = entries.childElementCount;
    await load(nextPage);
    entries.children[listed]?.querySelector("a")?.focus();
  });
});
