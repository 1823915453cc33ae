/* The fields of a formula or a family, and the card that shows and changes a registered one. */

import { call, isRefusal, jsonCall, send, withHeaders } from "./api.js";
import { copyTemplate, find, findAs, html, instantiate, onSubmit, textOf } from "./dom.js";
import { FAMILIES } from "./families.js";
import { parseNumber, parseParams } from "./input.js";
import { Report } from "./report.js";

/** @type {Record<string, Record<string, string>>} */
const PLACEHOLDERS = {
  pmf: { formula: "m^k / factorial(k)", params: "m = 4", low: "0" },
  log_pmf: { formula: "-s * log(k + 1)", params: "s = 2.5", low: "0" },
  pdf: { formula: "exp(-(x/s)^2 / 2)", params: "s = 1", low: "-inf" },
  log_pdf: { formula: "-abs(x) / b", params: "b = 2", low: "-inf" },
};

/** @type {(form: HTMLFormElement, name: string) => HTMLInputElement} */
const control = (form, name) => /** @type {HTMLInputElement} */ (form.elements.namedItem(name));

/**
 * Choosing a family fills in its parameters, so that nobody has to look up their names.
 * @param {HTMLFormElement} form
 */
export function fillInExample(form) {
  const examples = Object.assign({}, ...Object.values(FAMILIES));
  control(form, "params").value = examples[control(form, "family").value];
}

/** @param {HTMLFormElement} form */
export function addLawFields(form) {
  find(form, ".law").append(copyTemplate("law"));
  control(form, "family").append(...Object.entries(FAMILIES).map(([label, examples]) =>
    html("optgroup", { label }, ...Object.keys(examples).map((name) => html("option", {}, name)))));
  control(form, "family").onchange = () => fillInExample(form);
}

/**
 * Disabled fields are left out of the form's data too.
 * @type {(form: HTMLFormElement, source: string) => void}
 */
export function showFieldsOf(form, source) {
  for (const group of form.querySelectorAll("fieldset")) {
    const sources = group.dataset.source;
    if (sources) group.hidden = group.disabled = !sources.includes(source);
  }
  const examples =
    source === "family" ? { params: "", low: "-inf" } : PLACEHOLDERS[control(form, "law").value];
  for (const [name, example] of Object.entries(examples)) control(form, name).placeholder = example;
}

/** @param {FormData} fields */
function supportOf(fields) {
  const [low, high] = [textOf(fields, "low"), textOf(fields, "high")];
  if (!low && !high) return undefined;
  const lowest = !low && textOf(fields, "law").endsWith("pmf") ? 0 : null;
  return [
    /^(-inf|-infinity|-∞)?$/i.test(low) ? lowest : parseNumber(low, "The lower bound"),
    /^(\+?(inf|infinity|∞))?$/i.test(high) ? null : parseNumber(high, "The upper bound"),
  ];
}

/** @param {FormData} fields */
export function lawDefinition(fields) {
  const start = textOf(fields, "start").split(/[,;]?\s+/).filter(Boolean);
  return {
    [textOf(fields, "law") || "family"]: textOf(fields, fields.has("law") ? "formula" : "family"),
    params: parseParams(textOf(fields, "params")),
    support: supportOf(fields),
    start: start.length > 0 ? start.map((point) => parseNumber(point, "A start")) : undefined,
    log_concave: textOf(fields, "log_concave") === "yes" || undefined,
  };
}

/**
 * The inverse of lawDefinition().
 * @type {(form: HTMLFormElement, definition: Record<string, any>) => void}
 */
function fillIn(form, definition) {
  const { family, params = {}, support: [low, high] = [], start = [] } = definition;
  const law = Object.keys(PLACEHOLDERS).find((source) => source in definition);
  const texts = {
    ...(law && { law, formula: definition[law] }),
    family: family === "normal" ? "norm" : family,
    params: Object.entries(params).map(([name, value]) => `${name} = ${value}`).join(", "),
    low: low === null ? "-inf" : low,
    high,
    start: start.join(", "),
    log_concave: definition.log_concave ? "yes" : "",
  };
  for (const [name, text] of Object.entries(texts)) control(form, name).value = text ?? "";
  form.onchange = () => showFieldsOf(form, law ? "formula" : "family");
  form.dispatchEvent(new Event("change"));
}

/**
 * What a replacement must repeat, or lose.
 * @param {import("./api.js").Description} description
 */
const nameAndLifetime = ({ name, updated_at, expires_at }) => ({
  name: name ?? undefined,
  ttl_seconds: expires_at ? (Date.parse(expires_at) - Date.parse(updated_at)) / 1000 : undefined,
});

/** @param {import("./shown.js").Shown} shown */
export function formulaCard(shown) {
  const card = instantiate("formula");
  const form = findAs(card, "form", HTMLFormElement);
  const report = new Report(card);
  const { path } = shown;

  async function load() {
    const reply = await send(call("GET", path, { include: "definition" }));
    shown.update(reply);
    form.hidden = reply.body.kind === "finite";
    if (!form.hidden) fillIn(form, reply.body.definition);
  }

  /** @param {FormData} fields */
  async function save(fields) {
    find(card, ".saved").textContent = "";
    const definition = { ...nameAndLifetime(shown.description), ...lawDefinition(fields) };
    const request = withHeaders(jsonCall("PUT", path, definition), { "If-Match": shown.etag });
    shown.update(await report.write(request).catch(async (error) => {
      if (!isRefusal(error, "version_mismatch")) throw error;
      await load();
      throw new Error("Not saved: another client has changed it. Here is the new definition.");
    }));
    find(card, ".saved").textContent = `Saved as version ${shown.description.version}.`;
  }

  addLawFields(form);
  report.run(load);
  onSubmit(card, (fields) => report.busy || report.run(() => save(fields)));
  return card;
}
