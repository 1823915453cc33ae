/* Drawing, and setting the draws against what was expected. */

import { call, send } from "./api.js";
import { Chart } from "./chart.js";
import { find, html, instantiate, onSubmit, textOf } from "./dom.js";
import { goodnessOfFit } from "./fit.js";
import { formatCount, formatNumber, plural } from "./format.js";
import { parseCount } from "./input.js";
import { Report } from "./report.js";
import { integerSeries, itemSeries, realSeries } from "./series.js";

/**
 * @typedef {import("./api.js").Description} Description
 * @typedef {import("./series.js").Law} Law
 * @typedef {import("./shown.js").Shown} Shown
 * @typedef {{series: import("./series.js").Series, verdict: (Node | string)[]}} Outcome
 *
 * @typedef {object} Draws
 * @property {number} version
 * @property {string} seed
 * @property {number[]} [draws]
 * @property {number[]} [counts]
 * @property {string[]} [labels]
 * @property {number[]} [probabilities]
 * @property {(number | null)[]} [densities]
 */

/** Beyond this a finite distribution is asked for counts, whose cost does not grow. */
const MAX_LISTED = 1_000_000;
/** The probabilities of more would take hundreds of megabytes to download. */
const MAX_ITEMS = 5_000_000;
const PAGE_SIZE = 250_000;
const SAMPLE_SIZE = 10;
const SURPRISING = 0.001;

/** @param {Description} description */
const isComparable = ({ size }) => size !== null && size <= MAX_ITEMS;

/** @type {(shown: Shown, count: number, seed: string) => import("./api.js").Call} */
function drawCall({ path, description }, count, seed) {
  return call("GET", `${path}/draws`, {
    count,
    seed,
    output: isComparable(description) && count > MAX_LISTED ? "counts" : "",
    probabilities: description.kind === "discrete" ? "true" : "",
    densities: description.kind === "continuous" ? "true" : "",
  });
}

/** @type {{etag: string, law: Law} | undefined} */
let lastRead;

/** @type {(path: string, version: number) => Promise<Law | null>} */
async function readPages(path, version) {
  /** @type {Law} */
  const law = { probabilities: new Float64Array(), labels: [] };
  for (let offset = /** @type {number | null} */ (0); offset !== null;) {
    /** @type {import("./api.js").WeightsPage} */
    const page = (await send(call("GET", `${path}/weights`, { offset, limit: PAGE_SIZE }))).body;
    if (page.version !== version || page.size > MAX_ITEMS) return null;
    if (offset === 0) law.probabilities = new Float64Array(page.size).fill(NaN);
    law.probabilities.set(page.probabilities ?? [], offset);
    law.labels = law.labels.concat(page.labels ?? []);
    offset = page.next;
  }
  return law;
}

/**
 * The law of the version that a draw came from, or null if that has been replaced already.
 * @param {string} path
 * @param {number} version
 * @param {string} etag The draws' ETag, which names their law for good.
 */
async function lawOf(path, version, etag) {
  if (etag && etag === lastRead?.etag) return lastRead.law;
  const law = await readPages(path, version);
  if (law) lastRead = { etag, law };
  return law;
}

/** @type {(counts: Float64Array, probabilities: Float64Array) => Outcome["verdict"]} */
function judge(counts, probabilities) {
  if (Number.isNaN(probabilities[0])) return ["This scheme has no probabilities to compare with."];
  const fit = goodnessOfFit(counts, probabilities);
  if (!fit) return ["No test of fit: it needs two outcomes that each expect ten draws."];
  const { statistic, degrees, p } = fit;
  const headline = p >= SURPRISING
    ? html("strong", { class: "good" }, "The draws fit.")
    : html("strong", { class: "bad" }, "A poor fit, as one run in a thousand is by chance.");
  const chiSquare = statistic.toLocaleString("en-US", { maximumFractionDigits: 2 });
  return [
    headline,
    ` χ² = ${chiSquare} with ${plural(degrees, "degree")} of freedom, p = ${formatNumber(p, 3)}.`,
  ];
}

/** @type {(reply: Draws, law: Law | null) => Outcome} */
function compareWithLaw(reply, law) {
  if (!law) {
    const changed = "The weights changed before they could be read, so there is no comparison.";
    if (!reply.draws) throw new Error(`${changed} Draw again.`);
    return { series: integerSeries(reply.draws), verdict: [changed] };
  }
  const counts = new Float64Array(law.probabilities.length);
  counts.set(reply.counts ?? []);
  for (const item of reply.draws ?? []) counts[item]++;
  return { series: itemSeries(counts, law), verdict: judge(counts, law.probabilities) };
}

/** @type {(shown: Shown, reply: Draws, etag: string) => Promise<Outcome>} */
async function outcomeOf({ path, description }, reply, etag) {
  if (isComparable(description)) {
    return compareWithLaw(reply, await lawOf(path, reply.version, etag));
  }
  const { draws = [], probabilities, densities } = reply;
  if (description.kind === "continuous") {
    return { series: realSeries(draws, densities), verdict: [] };
  }
  const verdict = description.kind === "finite"
    ? [`The console reads the probabilities of up to ${formatCount(MAX_ITEMS)} items.`]
    : [];
  return { series: integerSeries(draws, probabilities), verdict };
}

/** @param {Draws} reply */
function sampleOf({ version, seed, draws, labels }) {
  const origin = `Version ${version}, seed ${seed}`;
  if (!draws) return [`${origin}, drawn as counts.`];
  const first = draws.slice(0, SAMPLE_SIZE).flatMap((draw, i) => {
    const text = labels?.[i] ?? String(draw);
    return [i ? ", " : ": ", html("bdi", {}, text)];
  });
  return [origin, ...first, draws.length > SAMPLE_SIZE ? ", …" : ""];
}

/** @param {Shown} shown */
export function drawCard(shown) {
  const card = instantiate("draw");
  const report = new Report(card);
  /** @type {Chart | undefined} */
  let chart;
  /** @type {{version: number, verdict: Outcome["verdict"]} | undefined} */
  let drawn;

  /** @param {boolean} isOutdated */
  function showVerdict(isOutdated) {
    if (!drawn) return;
    const outdated = `These draws are of version ${drawn.version}, which has changed. Draw again.`;
    card.classList.toggle("outdated", isOutdated);
    find(card, ".verdict").replaceChildren(...(isOutdated ? [outdated] : drawn.verdict));
  }

  /** @param {FormData} fields */
  async function draw(fields) {
    const count = parseCount(textOf(fields, "count"), "Count");
    const { body, etag } = await report.send(drawCall(shown, count, textOf(fields, "seed")));
    report.show(drawCall(shown, count, body.seed));
    const { series, verdict } = await outcomeOf(shown, body, etag);
    if (chart) {
      chart.show(series);
    } else {
      chart = new Chart(series);
      find(card, ".outcome").append(chart.figure);
    }
    drawn = { version: body.version, verdict };
    showVerdict(shown.description.version > body.version);
    find(card, ".sample").replaceChildren(...sampleOf(body));
  }

  shown.onChange(() => showVerdict(shown.description.version !== drawn?.version));
  onSubmit(card, (fields) => report.busy || report.run(() => draw(fields)));
  return card;
}
