/* A call as a command for a POSIX shell. */

/** Linux refuses an argument of 128 KiB, and a UTF-16 unit takes up to three bytes. */
const LONGEST_ARGUMENT = 40_000;

/** @param {string} word */
function quote(word) {
  return /^[\w@%+:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/**
 * The command takes its token from the shell, so that it can be shared.
 * @param {import("./api.js").Call} request
 * @param {boolean} withToken
 */
export function curlCommand({ method, url, type, body, ifMatch }, withToken) {
  const implied = body === undefined ? "GET" : "POST";
  const lines = [`curl ${method === implied ? "" : `-X ${method} `}${quote(url)}`];
  if (withToken) lines.push('-H "Authorization: Bearer $SAMPLERD_TOKEN"');
  if (type) lines.push(`-H ${quote(`Content-Type: ${type}`)}`);
  if (ifMatch) lines.push(`-H ${quote(`If-Match: ${ifMatch}`)}`);

  if (body instanceof File) {
    lines.push(`--data-binary ${quote(`@./${body.name}`)}`);
  } else if (body !== undefined && body.length > LONGEST_ARGUMENT) {
    lines[0] = `printf %s ${quote(body)} | ${lines[0]}`; // printf is built into the shell
    lines.push("--data-binary @-");
  } else if (body !== undefined) {
    lines.push(`--data-raw ${quote(body)}`);
  }
  return lines.join(" \\\n  ");
}
