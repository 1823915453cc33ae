/* The registration form's options. They come from the daemon's OpenAPI document, so the form has
 * every option that a refusal can name. */

import { Refusal, send } from "./api.js";
import { find, html } from "./dom.js";

/** @typedef {{name: string, description: string, choices: string[]}} Option */

/** @returns {Promise<Option[]>} */
async function readOptions() {
  const { body: spec } = await send({ method: "GET", url: "openapi.json" });
  /** @type {(node: any) => any} */
  const resolve = (node) => {
    const [, , section, name] = node.$ref?.split("/") ?? [];
    return name ? spec.components[section][name] : node;
  };
  /** @type {any[]} */
  const parameters = spec.paths["/v1/distributions"].post.parameters.map(resolve);
  return parameters
    .filter((parameter) => parameter.in === "query" && parameter.name !== "dry_run")
    .map(({ name, description, schema }) => {
      const { type, enum: choices = [], description: general = "" } = resolve(schema);
      return {
        name,
        description: description ?? general,
        choices: type === "boolean" ? ["true", "false"] : choices,
      };
    });
}

/** @param {string[]} choices */
const optionsOf = (choices) => choices.map((choice) => html("option", {}, choice));

/** @param {Option} option */
function fieldOf({ name, description, choices }) {
  const control = choices.length > 0
    ? html("select", { name }, ...optionsOf(["", ...choices]))
    : html("input", { name, autocomplete: "off", autocapitalize: "off", spellcheck: "false" });
  return html("label", { class: "option" }, html("code", {}, name), control, description);
}

/** @type {Option[] | undefined} */
let known;

/**
 * Adds a field for each option that the form lacks, and to each select the choices that it lacks.
 * @param {HTMLFormElement} form
 */
export async function offerOptions(form) {
  known ??= await readOptions();
  for (const option of known) {
    const control = form.elements.namedItem(option.name);
    if (!control) find(form, "details .fields").append(fieldOf(option));
    if (!(control instanceof HTMLSelectElement)) continue;
    const offered = [...control.options].map(({ value, text }) => value || text);
    control.append(...optionsOf(option.choices.filter((choice) => !offered.includes(choice))));
  }
}

/**
 * The words of a refusal that may be options or headers. What it quotes is the user's own text.
 * @param {Refusal} refusal
 */
function namesIn({ pointer, message }) {
  const advised = message.replace(/"[^"]*"/g, "").match(/\w+(?==)|\w+_\w+|Content-\w+/g) ?? [];
  return [pointer.replace(/^\/(selection\/)?/, ""), ...advised];
}

/**
 * Marks the fields that a refusal names, and brings those that are folded away up beside it.
 * @type {(form: HTMLFormElement, error: unknown) => void}
 */
export function pointOut(form, error) {
  const names = error instanceof Refusal ? namesIn(error) : [];
  for (const label of form.querySelectorAll("label")) {
    const isNamed = names.includes(label.control?.getAttribute("name") ?? "");
    label.classList.toggle("named", isNamed);
    if (isNamed && label.closest("details")) find(form, ".advised").append(label);
  }
}
