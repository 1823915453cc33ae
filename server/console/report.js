/* The foot of a card: the curl command of its last action, and what went wrong with it. */

import { Refusal, send } from "./api.js";
import { curlCommand } from "./curl.js";
import { copyTemplate, find } from "./dom.js";
import { currentToken } from "./token.js";

/** Characters of a command that are laid out. Copy takes all of it. */
const LONGEST_SHOWN = 4000;

export class Report {
  #card;
  #error;
  #listing;
  #copyButton;
  #command = "";
  #waiting = 0;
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
    this.#countWaiting(+1);
    this.#queue = this.#queue.then(async () => {
      this.#error.textContent = "";
      await action().catch((error) => this.#showError(error));
      this.#countWaiting(-1);
    });
    return this.#queue;
  }

  /**
   * Sends a call and shows its command.
   * @param {import("./api.js").Call} request
   */
  async send(request) {
    try {
      return await send(request);
    } finally {
      this.show(request); // only now is it known whether a token is needed
    }
  }

  /** @param {import("./api.js").Call} request */
  show(request) {
    const command = (this.#command = curlCommand(request, currentToken() !== ""));
    const [start, end] = [command.slice(0, LONGEST_SHOWN / 2), command.slice(-LONGEST_SHOWN / 2)];
    this.#listing.textContent = command.length <= LONGEST_SHOWN
      ? command
      : `${start}\n… shortened here; Copy takes all of it …\n${end}`;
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
