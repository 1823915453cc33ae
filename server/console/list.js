/* The list of distributions, by name. It is one stop for the Tab key, and arrows move within it. */

import { call } from "./api.js";
import { find, findInput, html, onSubmit, steppedTo } from "./dom.js";
import { formatCount, plural } from "./format.js";
import { Report } from "./report.js";

/** @typedef {import("./api.js").Description} Description */

const PAGE_SIZE = 1000;

const card = find(document, "#list");
const entries = find(card, "ul");
const more = find(card, ".more");
const search = findInput(card, "prefix");
const report = new Report(card);
const alphabet = new Intl.Collator("en", { numeric: true });

/** @type {Description[]} */
let listed = [];
/** @type {string[]} */
let damaged = [];
let prefix = "";
let nextPage = "";
let currentId = "";

/** @param {Description} description */
export const titleOf = ({ name, id }) => name ?? id;

/** @param {Description} description */
export function factsOf({ kind, size, method, capacity }) {
  if (size === null) return `${kind} formula`;
  return [plural(size, "item"), capacity ? "population" : method].filter(Boolean).join(" · ");
}

/** @type {(a: Description, b: Description) => number} */
const byName = (a, b) =>
  Number(a.name === null) - Number(b.name === null) || alphabet.compare(titleOf(a), titleOf(b));

/** @param {Description} description */
const linkOf = (description) => html("a", { href: `#${description.id}` },
  html("bdi", {}, titleOf(description)), html("span", { class: "hint" }, factsOf(description)));

const links = () => [...entries.querySelectorAll("a")];

/** @param {HTMLAnchorElement | undefined} stop */
function makeTabStop(stop) {
  for (const link of links()) link.tabIndex = link === stop ? 0 : -1;
}

function markCurrent() {
  const current = links().find((link) => link.hash === `#${currentId}`);
  entries.querySelector("[aria-current]")?.removeAttribute("aria-current");
  current?.setAttribute("aria-current", "page");
  makeTabStop(current ?? links()[0]);
  return current;
}

/**
 * Marks the distribution that the page shows, and brings its entry up to date.
 * @param {Description | null} description
 */
export function showCurrent(description) {
  currentId = description?.id ?? "";
  const current = markCurrent();
  if (description) current?.replaceChildren(...linkOf(description).children);
}

function note() {
  if (damaged.length > 0) return `These are damaged, and not listed: ${damaged.join(", ")}.`;
  if (nextPage) return `These are ${formatCount(listed.length)} of more. Search to see the others.`;
  if (listed.length > 0) return "";
  return prefix ? "No name begins so." : "Nothing is registered yet.";
}

/** @param {string} after Empty for the first page, which takes the place of what is listed. */
async function load(after) {
  const { body } = await report.send(call("GET", "", { prefix, after, limit: PAGE_SIZE }));
  listed = [...(after ? listed : []), ...body.distributions].sort(byName);
  damaged = [...(after ? damaged : []), ...(body.damaged ?? [])];
  entries.replaceChildren(...listed.map((description) => html("li", {}, linkOf(description))));
  nextPage = body.next ?? "";
  more.hidden = !nextPage;
  find(card, ".note").textContent = note();
  markCurrent();
}

function loadFirstPage() {
  prefix = search.value;
  return load("");
}

export const refreshList = () => report.run(loadFirstPage);

onSubmit(card, refreshList);

search.addEventListener("input", () => report.run(async () => {
  if (search.value !== prefix) await loadFirstPage(); // keys typed meanwhile share one request
}));

more.addEventListener("click", () => report.busy || report.run(() => load(nextPage)));

entries.addEventListener("keydown", (event) => {
  const all = links();
  const next = all[steppedTo(event, all.findIndex((link) => link === event.target), all.length)];
  if (!next) return;
  makeTabStop(next);
  next.focus();
});
