/* Finding and making elements. Text enters the page as text nodes only, never as markup. */

/**
 * The first match of `selector` under `root`, which must exist and be a `type`.
 * @template {Element} T
 * @param {ParentNode} root
 * @param {string} selector
 * @param {new () => T} type
 */
export function findAs(root, selector, type) {
  const found = root.querySelector(selector);
  if (found instanceof type) return found;
  throw new Error(`The page lacks ${selector}.`);
}

/** @type {(root: ParentNode, selector: string) => HTMLElement} */
export const find = (root, selector) => findAs(root, selector, HTMLElement);

/** @type {(root: ParentNode, name: string) => HTMLInputElement} */
export const findInput = (root, name) => findAs(root, `input[name=${name}]`, HTMLInputElement);

/**
 * A copy of the page's template `${name}-template`.
 * @param {string} name
 */
export function copyTemplate(name) {
  const { content } = findAs(document, `#${name}-template`, HTMLTemplateElement);
  return document.importNode(content, true);
}

/**
 * The one element of a template.
 * @param {string} name
 */
export const instantiate = (name) => find(copyTemplate(name), "*");

/** @typedef {Record<string, string | number>} Attributes */
/** @typedef {(Node | string)[]} Content */

/** @type {<T extends Element>(node: T, attributes: Attributes, children: Content) => T} */
function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
  node.append(...children);
  return node;
}

/** @type {(tag: string, attributes: Attributes, ...children: Content) => HTMLElement} */
export const html = (tag, attributes, ...children) =>
  fill(document.createElement(tag), attributes, children);

/** @type {(tag: string, attributes: Attributes, ...children: Content) => SVGElement} */
export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/**
 * Has `handle` take the place of submitting the first form under `root`.
 * @param {ParentNode} root
 * @param {(fields: FormData) => void} handle
 */
export function onSubmit(root, handle) {
  const form = findAs(root, "form", HTMLFormElement);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    handle(new FormData(form));
  });
  // A textarea of one row stands for an input that grows with its text.
  form.addEventListener("keydown", (event) => {
    const { key, target, isComposing } = event;
    if (key !== "Enter" || isComposing) return;
    if (!(target instanceof HTMLTextAreaElement && target.rows === 1)) return;
    event.preventDefault();
    form.requestSubmit();
  });
}

/**
 * The place, among `count`, to which an arrow, Home or End moves from `place`. -1 for other keys.
 * @type {(event: KeyboardEvent, place: number, count: number) => number}
 */
export function steppedTo(event, place, count) {
  const [back, on] = [Math.max(place - 1, 0), Math.min(place + 1, count - 1)];
  /** @type {Record<string, number | undefined>} */
  const places =
    { ArrowLeft: back, ArrowUp: back, ArrowRight: on, ArrowDown: on, Home: 0, End: count - 1 };
  const next = places[event.key];
  if (next === undefined || event.altKey || event.metaKey) return -1;
  event.preventDefault();
  return next;
}

/**
 * A field's text without the space around it.
 * @type {(fields: FormData, name: string) => string}
 */
export const textOf = (fields, name) => String(fields.get(name) ?? "").trim();

/**
 * Opens a dialog, and resolves to whether its form was submitted.
 * @param {HTMLDialogElement} dialog
 * @returns {Promise<boolean>}
 */
export function confirmed(dialog) {
  find(dialog, ".cancel").onclick = () => dialog.close();
  find(dialog, "form").onsubmit = (event) => {
    event.preventDefault();
    dialog.close("submitted");
  };
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(dialog.returnValue === "submitted");
  });
}
