/* Shows the distribution whose id or name follows the # in the address, or else the form. */

import { find, html, instantiate } from "./dom.js";
import { drawCard } from "./draw.js";
import { markCurrent, refreshList, titleOf } from "./list.js";
import { populationCard } from "./population.js";
import { registerCard } from "./register.js";
import { Report } from "./report.js";
import { showDescription, summaryCard } from "./summary.js";
import { askForToken } from "./token.js";
import { weightsCard } from "./weights.js";

/** @typedef {import("./api.js").Call} Call */
/** @typedef {import("./api.js").Description} Description */

const main = find(document, "main");

/**
 * Says how an upload was read, and what was doubtful.
 * @type {(notice: HTMLElement, reply: Description) => void}
 */
function showRemarks(notice, { read_as: options = {}, warnings = [] }) {
  const words = Object.entries(options).flatMap(([name, value]) =>
    [" ", html("code", {}, `${name}=${value}`)]);
  if (words.length > 0) find(notice, ".read-as").append("Read as", ...words);
  find(notice, ".warnings").append(...warnings.map((text) => html("li", {}, text)));
}

/**
 * Goes on to another view after a write, and keeps the write's command in sight there.
 * @param {string} id
 * @param {{verb: string, title: string, request: Call, reply?: Description}} write
 */
function announce(id, { verb, title, request, reply }) {
  const notice = instantiate("notice");
  new Report(notice).show(request);
  history.pushState(null, "", `#${id}`);
  showView();
  main.prepend(notice);
  find(notice, "[role=status]").append(`${verb} `, html("bdi", {}, title), ".");
  if (reply) showRemarks(notice, reply);
  moveFocusToView();
  refreshList();
}

function registrationView() {
  return registerCard((reply, request) =>
    announce(reply.id, { verb: "Registered", title: titleOf(reply), request, reply }));
}

/** @param {string} id */
function distributionView(id) {
  /** @param {Description} description */
  function addCards(description) {
    if (!summary.isConnected) return; // the user has gone elsewhere
    document.title = `${titleOf(description)} · samplerd`;
    /** @param {Description} changed */
    const refresh = (changed) => showDescription(summary, Object.assign(description, changed));
    if (description.capacity) main.append(populationCard(description.id, refresh));
    main.append(drawCard(description));
    if (description.kind === "finite") main.append(weightsCard(description, refresh));
  }

  const summary = summaryCard(id, addCards, (title, request) =>
    announce("", { verb: "Deleted", title, request }));
  return summary;
}

function showView() {
  const id = /^#([0-9a-z][\w.-]*)$/i.exec(location.hash)?.[1];
  document.title = "samplerd";
  main.replaceChildren(id ? distributionView(id) : registrationView());
  markCurrent();
}

function moveFocusToView() {
  find(main, "h1").focus({ preventScroll: true });
  main.firstElementChild?.scrollIntoView({ block: "nearest" });
}

window.addEventListener("hashchange", () => {
  showView();
  moveFocusToView();
});

find(document, "#new").addEventListener("click", (event) => {
  if (location.hash) return;
  event.preventDefault(); // the form is there already, perhaps half filled in
  moveFocusToView();
});

find(document, "#change-token").addEventListener("click", async () => {
  if (!(await askForToken(""))) return;
  refreshList();
  if (location.hash) showView();
});

showView();
refreshList();
