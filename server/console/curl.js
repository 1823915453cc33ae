/* A call as a command for a POSIX shell. */

import { UNTYPED } from "./api.js";

/** Linux refuses an argument of 128 KiB, and a UTF-16 unit takes up to three bytes. */
const LONGEST_ARGUMENT = 40_000;

/** A terminal takes these for keys when they are pasted, even within quotes. */
const CONTROL = /[\0-\t\v-\x1f\x7f]/;

/** @param {string} word */
function quote(word) {
  return /^[\w@%+:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** @param {string} control */
const escapeOf = (control) =>
  (control === "\t" ? "\\t" : `\\0${control.charCodeAt(0).toString(8).padStart(3, "0")}`);

/**
 * A command that prints `text`. It is built into the shell, and so takes text of any length.
 * @param {string} text
 */
function printf(text) {
  const escaped = text.replaceAll("\\", "\\\\").replace(new RegExp(CONTROL, "g"), escapeOf);
  return `printf %b ${quote(escaped)}`;
}

/**
 * The command takes its token from the shell, so that it can be shared.
 * @param {import("./api.js").Call} request
 * @param {boolean} withToken
 */
export function curlCommand({ method, url, headers = {}, body }, withToken) {
  const implied = body === undefined ? "GET" : "POST";
  const lines = [`curl ${method === implied ? "" : `-X ${method} `}${quote(url)}`];
  if (withToken) lines.push('-H "Authorization: Bearer $SAMPLERD_TOKEN"');
  for (const [name, value] of Object.entries(headers)) {
    if (value !== UNTYPED) lines.push(`-H ${quote(`${name}: ${value}`)}`);
  }

  if (body instanceof File) {
    const source = `@./${body.name}`;
    lines.push(`--data-binary ${CONTROL.test(source) ? `"$(${printf(source)})"` : quote(source)}`);
  } else if (body !== undefined && (body.length > LONGEST_ARGUMENT || CONTROL.test(body))) {
    lines[0] = `${printf(body)} | ${lines[0]}`;
    lines.push("--data-binary @-");
  } else if (body !== undefined) {
    lines.push(`--data-raw ${quote(body)}`);
  }
  return lines.join(" \\\n  ");
}
