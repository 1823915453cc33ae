/* The foot of a card: the curl command of its last action, and what went wrong with it. */

import { Refusal, send, write } from "./api.js";
import { curlCommand } from "./curl.js";
import { copyTemplate, find } from "./dom.js";
import { currentToken } from "./token.js";

/** Characters of a body that are laid out. Copy takes all of it. */
const LONGEST_SHOWN = 2000;

/**
 * The body is cut before it is quoted, so that what is shown is still quoted rightly.
 * @param {import("./api.js").Call} request
 */
function shortened(request) {
  const { body } = request;
  if (typeof body !== "string" || body.length <= LONGEST_SHOWN) return request;
  const note = "… shortened here; Copy takes all of it …";
  return { ...request, body: `${note}\n${body.slice(0, LONGEST_SHOWN)}\n${note}` };
}

export class Report {
  #card;
  #error;
  #listing;
  #copyButton;
  #command = "";
  #waiting = 0;
  #isRefreshDue = false;
  #queue = Promise.resolve();

  /** @param {HTMLElement} card */
  constructor(card) {
    find(card, ".report").append(copyTemplate("report"));
    this.#card = card;
    this.#error = find(card, ".error");
    this.#listing = find(card, ".command pre");
    this.#copyButton = find(card, ".command button");
    this.#copyButton.addEventListener("click", () => this.#copy());
  }

  get busy() {
    return this.#waiting > 0;
  }

  /**
   * Runs `action` after the card's earlier ones, and shows what it throws.
   * @param {() => Promise<void>} action
   */
  run(action) {
    return this.#enqueue(() => {
      this.#error.textContent = "";
      return action();
    });
  }

  /**
   * The same for what the user did not ask for. It leaves the user's last error in sight, and is
   * dropped if another refresh has yet to begin.
   * @param {() => Promise<void>} action
   */
  refresh(action) {
    if (this.#isRefreshDue) return;
    this.#isRefreshDue = true;
    this.#enqueue(() => {
      this.#isRefreshDue = false;
      return action();
    });
  }

  /** @param {() => Promise<void>} action */
  #enqueue(action) {
    this.#countWaiting(+1);
    this.#queue = this.#queue.then(action).catch((error) => this.#showError(error))
      .then(() => this.#countWaiting(-1));
    return this.#queue;
  }

  /**
   * Sends a call, and shows its command once it is known whether that needs a token.
   * @param {import("./api.js").Call} request
   */
  send(request) {
    return send(request).finally(() => this.show(request));
  }

  /** @param {import("./api.js").Call} request */
  write(request) {
    return write(request).finally(() => this.show(request));
  }

  /** @param {import("./api.js").Call} request */
  show(request) {
    const withToken = currentToken() !== "";
    this.#command = curlCommand(request, withToken);
    this.#listing.textContent = curlCommand(shortened(request), withToken);
    this.#copyButton.textContent = "Copy";
    find(this.#card, ".command").hidden = false;
  }

  /** @param {number} change */
  #countWaiting(change) {
    this.#waiting += change;
    this.#card.classList.toggle("busy", this.busy);
  }

  /** @param {Error} error */
  #showError(error) {
    const code = error instanceof Refusal ? ` (${error.code})` : "";
    if (this.#error.textContent === error.message + code) return;
    this.#error.textContent = error.message + code;
    this.#error.scrollIntoView({ block: "nearest" });
  }

  async #copy() {
    try {
      await navigator.clipboard.writeText(this.#command);
      this.#copyButton.textContent = "Copied";
    } catch {
      // Plain HTTP beyond loopback has no clipboard, so the user gets a selection to copy.
      this.#listing.textContent = this.#command;
      getSelection()?.selectAllChildren(this.#listing);
      this.#copyButton.textContent = "Selected";
    }
  }
}
