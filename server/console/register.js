/* The registration form. */

import { Refusal } from "./api.js";
import { registration } from "./definition.js";
import { find, findAs, findInput, html, instantiate, onSubmit } from "./dom.js";
import { FAMILIES } from "./families.js";
import { Report } from "./report.js";

/** @typedef {import("./api.js").Description} Description */

/** @type {Record<string, Record<string, string>>} */
const PLACEHOLDERS = {
  pmf: { formula: "m^k / factorial(k)", params: "m = 4", low: "0" },
  log_pmf: { formula: "-s * log(k + 1)", params: "s = 2.5", low: "0" },
  pdf: { formula: "exp(-(x/s)^2 / 2)", params: "s = 1", low: "-inf" },
  log_pdf: { formula: "-abs(x) / b", params: "b = 2", low: "-inf" },
};

/**
 * Disabled fields are left out of the form's data too.
 * @param {HTMLFormElement} form
 */
function showFieldsThatApply(form) {
  const source = String(new FormData(form).get("source"));
  const scale = findAs(form, "[name=scale]", HTMLSelectElement).value;
  for (const group of form.querySelectorAll("fieldset")) {
    const applies = group.dataset.source?.includes(source) ?? scale === "fitness";
    group.hidden = group.disabled = !applies;
  }
  const law = findAs(form, "[name=law]", HTMLSelectElement).value;
  const examples = source === "family" ? { params: "", low: "-inf" } : PLACEHOLDERS[law];
  for (const [name, example] of Object.entries(examples)) {
    findInput(form, name).placeholder = example;
  }
}

/**
 * Choosing a family fills in its parameters, so that nobody has to look up their names.
 * @param {HTMLFormElement} form
 */
function offerFamilies(form) {
  const select = findAs(form, "[name=family]", HTMLSelectElement);
  select.append(...Object.entries(FAMILIES).map(([label, examples]) =>
    html("optgroup", { label }, ...Object.keys(examples).map((name) => html("option", {}, name)))));
  const examples = Object.assign({}, ...Object.values(FAMILIES));
  select.onchange = find(form, "[value=family]").onchange = () => {
    findInput(form, "params").value = examples[select.value];
  };
}

/**
 * A file may be dropped anywhere on the card, whichever source is chosen.
 * @param {HTMLElement} card
 */
function acceptDrops(card) {
  card.addEventListener("dragover", (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    card.classList.add("dragging");
  });
  card.addEventListener("dragleave", () => card.classList.remove("dragging"));
  card.addEventListener("drop", (event) => {
    card.classList.remove("dragging");
    if (!event.dataTransfer?.files.length) return;
    event.preventDefault();
    const first = new DataTransfer();
    first.items.add(event.dataTransfer.files[0]);
    findInput(card, "file").files = first.files;
    find(card, "[name=source][value=file]").click();
    find(card, "button.primary").focus();
  });
}

/** @param {(description: Description, call: import("./api.js").Call) => void} onRegistered */
export function registerCard(onRegistered) {
  const card = instantiate("register");
  const form = findAs(card, "form", HTMLFormElement);
  const report = new Report(card);

  /** @param {FormData} fields */
  async function register(fields) {
    const request = registration(fields);
    const { body } = await report.send(request).catch((error) => {
      if (error instanceof Refusal && error.code === "bad_table") {
        findAs(card, "details", HTMLDetailsElement).open = true;
      }
      throw error;
    });
    onRegistered(body, request);
  }

  offerFamilies(form);
  showFieldsThatApply(form);
  form.addEventListener("change", () => showFieldsThatApply(form));
  acceptDrops(card);
  onSubmit(card, (fields) => report.busy || report.run(() => register(fields)));
  return card;
}
