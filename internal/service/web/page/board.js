// The figures and lists of one result.

/** @import {Move, Point, Result} from "./api.js" */
import { byId, hint, html, patch, personLink, show, stat, svg } from "./dom.js";
import { ago, amount, chance, clock, count, percent, range, whole } from "./format.js";

/** Lists are cut here, since k can be in the thousands. */
const maxRows = 200;

/**
 * @template T
 * @param {string} id @param {T[]} items @param {string} ifEmpty @param {(item: T, i: number) => Element[]} row
 */
function showRows(id, items, ifEmpty, row) {
  const rows = items.slice(0, maxRows).map((item, i) => html("li", {}, ...row(item, i)));
  if (items.length === 0) rows.push(html("li", { class: "empty" }, ifEmpty));
  if (items.length > maxRows) rows.push(html("li", { class: "empty" }, `${whole(items.length - maxRows)} more are in the result.`));
  patch(byId(id), rows);
}

/** @param {number} i */
const rank = (i) => html("span", { class: "rank" }, String(i + 1));

/** @param {Result} result */
export function showAnswers({ seeds, links, link_gain, campaigns = [], drift }) {
  const greatest = seeds.reduce((most, seed) => Math.max(most, seed.gain), 1);
  showRows("seeds", seeds, "No seeds.", ({ node, gain }, i) => [
    rank(i), personLink(node),
    svg("svg", { class: "meter", "aria-hidden": "true" }, svg("rect", { width: `${(100 * gain) / greatest}%`, height: "100%" })),
    html("span", { class: "amount" }, amount(gain)),
  ]);

  show("link-gain", links.length > 0 ? `+${amount(link_gain.estimate)} in all (${range(link_gain)})` : "");
  showRows("links", links, "No links: they are turned off, or none would add reach.", ({ from, to, p, gain }, i) => [
    rank(i), personLink(from), hint("→"), personLink(to), hint(`p ${chance(p)}`, "last"),
    html("span", { class: "amount" }, `+${amount(gain)}`),
  ]);

  byId("campaigns-card").hidden = campaigns.length === 0;
  show("campaigns", ...campaigns.map((campaign) => html("div", {},
    html("dl", {}, stat(campaign.name, amount(campaign.spread.estimate),
      `${range(campaign.spread)} · ${count(campaign.seeds.length, "seed")} · ${count(campaign.links.length, "link")}`)),
    html("div", { class: "chips" }, ...campaign.seeds.slice(0, 8).map(({ node }) => personLink(node, "chip"))))));

  show("drift",
    stat("Seed churn", percent(drift.seed_churn), "new this epoch"),
    stat("Link churn", percent(drift.link_churn), "new this epoch"),
    stat("Forest churn", percent(drift.forest_churn), "changed parent"),
    stat("Regret", percent(drift.regret), "lost by older seeds"),
    stat("Pending", whole(drift.pending_nodes), "people await a probe", drift.pending_nodes > 0),
    stat("Probe surprise", percent(drift.probe_surprise), "of probes saw a change"),
    stat("Largest gap", amount(drift.max_gap), "left unprobed"));
}

/** @param {Result} result @param {number} age seconds since it was published */
export function showTotals({ epoch, time, size, input, guarantee, sampling }, age) {
  const dated = new Date(time).getTime() !== 0;
  show("totals",
    stat("Epoch", whole(epoch), ago(age)),
    stat("People", whole(size.nodes), count(size.edges, "edge")),
    stat("Events", whole(input.events), dated ? `to ${time.slice(0, 16).replace("T", " ")} UTC` : "undated"),
    stat("Rejected", whole(input.rejected), `${whole(input.late)} late`, input.rejected > 0),
    stat("Guarantee", percent(guarantee), "of the best reach, at least"),
    stat("Samples", whole(sampling.samples), sampling.memory_limited ? "limited by memory" : "behind the estimates",
      sampling.memory_limited));
}

/** @param {Result} result @param {Point | undefined} hovered an earlier epoch to show instead */
export function showReach(result, hovered) {
  const { spread } = hovered ?? result;
  show("reach", amount(spread.estimate));
  show("reach-interval", `people expected, within ${range(spread)}`);
  show("reach-when", hovered ? `epoch ${whole(hovered.epoch)}, at ${clock(hovered.at)}` : `from ${count(result.seeds.length, "seed")}`);
}

/** @param {Move[]} moves oldest first */
export function showMoves(moves) {
  showRows("moves", moves.toReversed(), "The seeds have not changed yet.", ({ epoch, node, entered }) => [
    html("span", { class: entered ? "tag in" : "tag" }, entered ? "in" : "out"), personLink(node),
    hint(`epoch ${whole(epoch)}`, "last"),
  ]);
}
