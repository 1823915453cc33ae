/* The bearer token, which lasts as long as the tab. */

import { confirmed, find, findAs, findInput } from "./dom.js";

const KEY = "samplerd-token";

/** Undefined where the browser's privacy settings forbid it. */
function tabStorage() {
  try {
    return window.sessionStorage;
  } catch {
    return undefined;
  }
}

let token = tabStorage()?.getItem(KEY) ?? "";

/** @type {Promise<boolean> | null} */
let asking = null;

export const currentToken = () => token;

/** @param {string} reason */
async function prompt(reason) {
  const dialog = findAs(document, "#token-dialog", HTMLDialogElement);
  const input = findInput(dialog, "token");
  find(dialog, ".reason").textContent = reason;
  const given = await confirmed(dialog);
  if (given) {
    token = input.value.trim();
    tabStorage()?.setItem(KEY, token);
  }
  input.value = "";
  asking = null;
  return given;
}

/**
 * Resolves to false if the user declines. Requests that are refused together share one prompt.
 * @param {string} reason
 */
export const askForToken = (reason) => (asking ??= prompt(reason));
