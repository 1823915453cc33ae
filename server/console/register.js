/* The registration form. */

import { call, isInDoubt, isRefusal, send, withHeaders } from "./api.js";
import { canBeId, registration } from "./definition.js";
import { confirmed, find, findAs, findInput, html, instantiate, onSubmit, textOf } from "./dom.js";
import { formatValue, plural } from "./format.js";
import { addLawFields, fillInExample, showFieldsOf } from "./formula.js";
import { factsOf, titleOf } from "./list.js";
import { offerOptions, pointOut } from "./options.js";
import { Report } from "./report.js";

/**
 * @typedef {import("./api.js").Call} Call
 * @typedef {import("./api.js").Description} Description
 * @typedef {{verb: string, address: string, request: Call, reply: Description}} Stored
 */

const WITHOUT_METHOD = ["nsga2", "lexicase"];

/** @param {HTMLFormElement} form */
function showFieldsThatApply(form) {
  /** @type {(selector: string, applies: boolean) => void} */
  const show = (selector, applies) => {
    const group = findAs(form, selector, HTMLFieldSetElement);
    group.hidden = group.disabled = !applies;
  };
  const chosen = (/** @type {string} */ name) => textOf(new FormData(form), name);
  showFieldsOf(form, chosen("source"));
  show(".selection", chosen("scale") === "fitness");
  show(".method", !WITHOUT_METHOD.includes(chosen("scheme")));
}

/** @param {string} name */
function addressHint(name) {
  if (canBeId(name)) return `Clients reach it at ${call("GET", `/${name}`).url}`;
  return name && "This name cannot be an address, so clients will need the id. An address has up "
    + "to 64 letters, digits, dots, hyphens and underscores, with a letter first.";
}

/**
 * What has a name, and its address. A POST from another client may have given the name to a UUID.
 * @param {string} name
 * @returns {Promise<{address: string, description: Description} | undefined>}
 */
async function holderOf(name) {
  try {
    const reply = canBeId(name) && (await send(call("GET", `/${name}`)));
    if (reply) return { address: name, description: reply.body };
  } catch (error) {
    if (!isRefusal(error, "not_found")) throw error;
  }
  const [description] = (await send(call("GET", "", { name }))).body.distributions;
  return description && { address: description.id, description };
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
    const source = findAs(card, "[name=source][value=file]", HTMLInputElement);
    source.checked = true;
    source.dispatchEvent(new Event("change", { bubbles: true }));
    find(card, "button.primary").focus();
  });
}

/**
 * The reply to a dry run, as a table of the first items.
 * @param {{size: number | null, read_as?: object, preview?: import("./api.js").WeightsPage}} reply
 */
function previewOf({ size, read_as: options = {}, preview }) {
  const section = instantiate("preview");
  const { weights, labels, violations } = preview ?? {};
  const words = Object.entries(options).flatMap(([name, value]) =>
    [" ", html("code", {}, `${name}=${value}`)]);
  find(section, "h2").textContent =
    `Not stored yet: ${preview ? plural(size ?? 0, "item") : "a law"}`;
  find(section, "table").hidden = !preview;
  if (words.length > 0) find(section, ".read-as").append("Read as", ...words);
  section.classList.toggle("labelled", labels !== undefined);
  find(section, "tbody").append(...(weights ?? []).map((value, index) => html("tr", {},
    html("td", { class: "index" }, String(index)),
    html("td", { class: "label" }, html("bdi", {}, labels?.[index] ?? "")),
    html("td", {}, formatValue(value, violations?.[index])))));
  return section;
}

class Registration {
  card = instantiate("register");
  #form = findAs(this.card, "form", HTMLFormElement);
  #report = new Report(this.card);
  #isStoring = false;
  /** Counts the edits, so that a preview of an earlier state of the form is dropped. */
  #edits = 0;

  /** @param {(stored: Stored) => void} onStored */
  constructor(onStored) {
    addLawFields(this.#form);
    showFieldsThatApply(this.#form);
    acceptDrops(this.card);
    this.#report.run(() => offerOptions(this.#form));
    find(this.card, "[value=family]").onchange = () => fillInExample(this.#form);
    find(this.card, ".try").onclick = () => this.#form.reportValidity() && this.#preview();
    // Leaving a field starts a preview, which would move a button away between press and release.
    find(this.card, ".actions").onmousedown = (event) => event.preventDefault();
    this.#form.onkeydown = (event) => {
      const { key, target } = event;
      if (key !== "Enter" || !(target instanceof Element && target.closest(".option"))) return;
      event.preventDefault(); // or the table would be stored unseen
      find(this.card, ".try").click();
    };
    this.#form.oninput = this.#form.onchange = (event) => this.#edited(event);
    onSubmit(this.card, async (fields) => {
      if (this.#isStoring) return;
      this.#isStoring = true;
      this.#edits++;
      await this.#run(async () => {
        const stored = await this.#store(fields);
        if (stored) onStored(stored);
      });
      this.#isStoring = false;
    });
  }

  /** @param {() => Promise<void>} action */
  #run(action) {
    return this.#report.run(() => action().then(() => pointOut(this.#form, null), (error) => {
      pointOut(this.#form, error);
      throw error;
    }));
  }

  /** @param {Event} event */
  #edited({ type, target }) {
    const name = findInput(this.card, "name");
    find(this.card, ".address").textContent = addressHint(name.value.trim());
    if (target === name) return;
    this.#edits++;
    find(this.card, ".outcome").replaceChildren();
    showFieldsThatApply(this.#form);
    const file = new FormData(this.#form).get("file");
    if (type === "change" && file instanceof File && file.name && !this.#isStoring) this.#preview();
  }

  #preview() {
    const edits = this.#edits;
    this.#run(async () => {
      const address = await registration(new FormData(this.#form));
      if (edits !== this.#edits) return;
      const { body } = await this.#report.send(address("POST", "", { dry_run: "true" }));
      if (edits === this.#edits) find(this.card, ".outcome").replaceChildren(previewOf(body));
    });
  }

  /**
   * Resolves to null if the name is taken, and the user keeps what has it.
   * @param {FormData} fields
   * @returns {Promise<Stored | null>}
   */
  async #store(fields) {
    const to = await registration(fields);
    const name = textOf(fields, "name");
    const creation = canBeId(name)
      ? withHeaders(to("PUT", `/${name}`), { "If-None-Match": "*" })
      : to("POST", "");
    // After a lost reply, the name may be held by this very registration.
    const old = name && !isInDoubt(creation) ? await holderOf(name) : undefined;
    if (old && !(await this.#mayReplace(old.address, old.description))) return null;

    const request = old ? to("PUT", `/${old.address}`) : creation;
    const { body: reply } = await this.#report.write(request);
    const address = old?.address ?? (canBeId(name) ? name : reply.id);
    return { verb: old ? "Replaced" : "Registered", address, request, reply };
  }

  /** @type {(address: string, old: Description) => Promise<boolean>} */
  #mayReplace(address, old) {
    find(this.card, "dialog bdi").textContent = titleOf(old);
    find(this.card, "dialog .facts").textContent = `${factsOf(old)}, version ${old.version}`;
    find(this.card, "dialog code").textContent = address;
    return confirmed(findAs(this.card, "dialog", HTMLDialogElement));
  }
}

/** @param {(stored: Stored) => void} onStored */
export const registerCard = (onStored) => new Registration(onStored).card;
