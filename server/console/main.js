/* Shows the distribution whose id or name follows the # in the address, or else the form. */

import { find, html, instantiate } from "./dom.js";
import { drawCard } from "./draw.js";
import { formulaCard } from "./formula.js";
import { refreshList, showCurrent, titleOf } from "./list.js";
import { Members } from "./members.js";
import { populationCard } from "./population.js";
import { registerCard } from "./register.js";
import { Report } from "./report.js";
import { summaryCard } from "./summary.js";
import { askForToken } from "./token.js";
import { weightsCard } from "./weights.js";

/** @typedef {import("./shown.js").Shown} Shown */

const main = find(document, "main");

/**
 * Goes on to another view after a write, and keeps the write's command in sight there.
 * @param {string} id
 * @param {{verb: string, title: string, request: import("./api.js").Call}} write
 */
function announce(id, { verb, title, request }) {
  const notice = instantiate("notice");
  new Report(notice).show(request);
  history.pushState(null, "", `#${id}`);
  showView();
  main.prepend(notice);
  find(notice, "[role=status]").append(`${verb} `, html("bdi", {}, title), ".");
  moveFocusToView();
  refreshList();
}

function registrationView() {
  return registerCard(({ verb, address, request, reply }) =>
    announce(address, { verb, title: titleOf(reply), request }));
}

/** @param {Shown} shown */
function cardsOf(shown) {
  if (shown.description.kind !== "finite") return [formulaCard(shown), drawCard(shown)];
  const members = new Members(shown);
  return shown.description.capacity
    ? [populationCard(shown, members), members.card, drawCard(shown), weightsCard(shown)]
    : [drawCard(shown), weightsCard(shown), members.card];
}

/** @param {string} id */
function distributionView(id) {
  /** @param {Shown} shown */
  function addCards(shown) {
    if (!summary.isConnected) return; // the user has gone elsewhere
    document.title = `${titleOf(shown.description)} · samplerd`;
    showCurrent(shown.description);
    shown.onChange(() => summary.isConnected && showCurrent(shown.description));
    main.append(...cardsOf(shown));
  }

  const summary = summaryCard(id, addCards, (title, request) =>
    announce("", { verb: "Deleted", title, request }));
  return summary;
}

function showView() {
  const id = /^#([0-9a-z][\w.-]*)$/i.exec(location.hash)?.[1];
  document.title = "samplerd";
  main.replaceChildren(id ? distributionView(id) : registrationView());
  showCurrent(null);
}

function moveFocusToView() {
  find(main, "h1").focus({ preventScroll: true });
  main.firstElementChild?.scrollIntoView({ block: "nearest" });
}

window.addEventListener("hashchange", () => {
  showView();
  moveFocusToView();
});

find(document, "#skip").addEventListener("click", moveFocusToView);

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
