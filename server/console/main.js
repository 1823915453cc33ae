/* Shows the distribution whose id follows the # in the address, or else the registration form. */

import { find, html, instantiate } from "./dom.js";
import { drawCard } from "./draw.js";
import { markCurrent, refreshList, titleOf } from "./list.js";
import { registerCard } from "./register.js";
import { Report } from "./report.js";
import { showDescription, summaryCard } from "./summary.js";
import { askForToken } from "./token.js";
import { weightsCard } from "./weights.js";

/** @typedef {import("./api.js").Call} Call */

const main = find(document, "main");

/**
 * Goes on to another view after a write, and keeps the write's command in sight there.
 * @param {string} id
 * @param {{verb: string, title: string, request: Call}} write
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
  return registerCard((description, request) =>
    announce(description.id, { verb: "Registered", title: titleOf(description), request }));
}

/** @param {string} id */
function distributionView(id) {
  /** @param {import("./api.js").Description} description */
  function addCards(description) {
    if (!summary.isConnected) return; // the user has gone elsewhere
    document.title = `${titleOf(description)} · samplerd`;
    main.append(drawCard(description));
    if (description.kind !== "finite") return;
    main.append(weightsCard(description, (saved) => showDescription(summary, saved)));
  }

  const summary = summaryCard(id, addCards, (title, request) =>
    announce("", { verb: "Deleted", title, request }));
  return summary;
}

function showView() {
  const id = /^#([0-9a-f-]+)$/i.exec(location.hash)?.[1];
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
