/* Drawing, and setting the draws against what was expected. */

import { call } from "./api.js";
import { Chart } from "./chart.js";
import { isNumber } from "./definition.js";
import { find, html, instantiate, onSubmit, textOf } from "./dom.js";
import { goodnessOfFit } from "./fit.js";
import { formatCount, formatNumber, plural } from "./format.js";
import { lawOf, MAX_ITEMS } from "./law.js";
import { Report } from "./report.js";
import { integerSeries, itemSeries, realSeries } from "./series.js";

/**
 * @typedef {import("./api.js").Description} Description
 * @typedef {{series: import("./series.js").Series, verdict: (Node | string)[]}} Outcome
 *
 * @typedef {object} Draws
 * @property {string} id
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
const SAMPLE_SIZE = 10;
const SURPRISING = 0.001;

/** @param {Description} description */
const isComparable = ({ size }) => size !== null && size <= MAX_ITEMS;

/** @type {(description: Description, fields: FormData) => import("./api.js").Call} */
function drawCall(description, fields) {
  const typed = textOf(fields, "count").replace(/[,_ ](?=\d{3}(\D|$))/g, "");
  const count = Number(typed);
  if (!isNumber(typed) || !Number.isInteger(count) || count < 1) {
    throw new Error("Count must be a whole number from 1, such as 10000 or 1e6.");
  }
  return call("GET", `/${description.id}/draws`, {
    count,
    seed: textOf(fields, "seed"),
    output: isComparable(description) && count > MAX_LISTED ? "counts" : "",
    probabilities: description.kind === "discrete" ? "true" : "",
    densities: description.kind === "continuous" && description.error_bound !== null ? "true" : "",
  });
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

/** @type {(reply: Draws, etag: string | null) => Promise<Outcome>} */
async function compareWithLaw(reply, etag) {
  const law = await lawOf(reply, etag);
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

/** @type {(description: Description, reply: Draws, etag: string | null) => Promise<Outcome>} */
async function outcomeOf(description, reply, etag) {
  if (isComparable(description)) return compareWithLaw(reply, etag);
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

/** @param {Description} description */
export function drawCard(description) {
  const card = instantiate("draw");
  const report = new Report(card);
  /** @type {Chart | undefined} */
  let chart;

  /** @param {FormData} fields */
  async function draw(fields) {
    const { body, etag } = await report.send(drawCall(description, fields));
    const { series, verdict } = await outcomeOf(description, body, etag);
    if (chart) {
      chart.show(series);
    } else {
      chart = new Chart(series);
      find(card, ".outcome").append(chart.figure);
    }
    find(card, ".verdict").replaceChildren(...verdict);
    find(card, ".sample").replaceChildren(...sampleOf(body));
  }

  onSubmit(card, (fields) => report.busy || report.run(() => draw(fields)));
  return card;
}
