// The card for the person named in the page's address.

/** @import {Link, Person, Suggestions} from "./api.js" */
import { getPerson, getSuggestions, Refusal } from "./api.js";
import { byId, hint, html, personLink, rows, show, stat } from "./dom.js";
import { amount, chance, range, whole } from "./format.js";
import { linkRow, suggestionRow } from "./links.js";

const wantedName = () => new URLSearchParams(location.hash.slice(1)).get("person") ?? "";

/** @param {string} text */
const note = (text) => html("p", { class: "hint" }, text);

/** @param {string} name @param {Element[]} badges @param {Element[]} body */
function showCard(name, badges, ...body) {
  const close = html("a", { href: "#", class: "last hint" }, "Close");
  show("person", html("div", { class: "head" }, html("h2", { class: "name", title: name }, name), ...badges, close), ...body);
}

/** @param {Suggestions} answer */
const suggestionList = ({ node, suggestions }) => html("div", { class: "suggestions" },
  html("h3", {}, "Whom they might follow, and the chance that they do within the horizon"),
  html("ol", { class: "rows", tabindex: 0, "aria-label": "Suggestions" },
    ...rows(suggestions, "Nobody to suggest.", (suggestion) => suggestionRow(suggestion, node))));

/** @param {Link[]} links */
const linkList = (links) => html("div", { class: "named" },
  html("h3", {}, "Recommended links that name them"),
  html("ol", { class: "rows", tabindex: 0, "aria-label": "Links that name this person" }, ...rows(links, "None at present.", linkRow)));

/** @param {Suggestions} suggestions */
function showNewcomer(suggestions) {
  showCard(suggestions.node, [html("span", { class: "chip" }, "newcomer")],
    note("Nobody of that name has an edge. Names must match exactly."),
    html("div", { class: "advice" }, suggestionList(suggestions)));
}

/** @param {Person} person @param {Suggestions} suggestions @param {boolean} listsKept */
function showPerson({ epoch, node, seed, rank, influence, in_degree, out_degree, links, path, shares }, suggestions, listsKept) {
  const steps = path.map((step, i) => html("li", {}, personLink(step.node), hint(i === 0 ? "seed" : `${chance(step.p)} chance`)));
  const badges = [...(seed ? [html("span", { class: "chip seed" }, "seed")] : []), hint(`epoch ${whole(epoch)}`)];
  showCard(node, badges, html("div", { class: "profile" },
    html("dl", {},
      stat("Rank", rank ? whole(rank) : "–", rank ? "by reach alone" : "too far down to tell"),
      stat("Reach alone", amount(influence.estimate), `people, within ${range(influence)}`),
      stat("Influences", whole(out_degree), "people directly"),
      stat("Influenced by", whole(in_degree), "people directly")),
    html("div", {},
      html("h3", {}, "Likeliest path from a seed"),
      path.length > 0 ? html("ol", { class: "path" }, ...steps) : html("p", { class: "path" }, "No seed has a path to this person.")),
    html("div", {},
      html("h3", {}, "Share list, best first"),
      shares.length > 0
        ? html("div", { class: "chips" }, ...shares.map((friend) => personLink(friend, "chip")))
        : html("p", {}, listsKept ? "Nobody to share with." : "Share lists are off; --shares turns them on."))),
  html("div", { class: "advice" }, suggestionList(suggestions), linkList(links)));
}

/** Resolves to null for someone who has no edge. @param {string} name */
const findPerson = (name) => getPerson(name).catch((/** @type {unknown} */ error) => {
  if (error instanceof Refusal && error.code === "not_found") return null;
  throw error;
});

let shownName = "";
let lastRequest = 0;

/**
 * Shows the wanted person as of the latest epoch, and reports whether the service answered.
 * @param {boolean} listsKept
 */
export async function refreshPerson(listsKept) {
  const name = wantedName();
  const request = ++lastRequest;
  const isNew = name !== shownName;
  shownName = name;
  byId("person").hidden = name === "";
  if (name === "") return true;
  if (isNew) {
    showCard(name, [], note("Looking…"));
    byId("person").scrollIntoView({ block: "nearest" });
  }
  try {
    const [person, suggestions] = await Promise.all([findPerson(name), getSuggestions(name)]);
    if (request !== lastRequest) return true;
    if (person) showPerson(person, suggestions, listsKept);
    else showNewcomer(suggestions);
    return true;
  } catch (error) {
    const cause = error instanceof Refusal ? error.message : "the service is not answering";
    if (request === lastRequest) showCard(name, [], note(`Could not look: ${cause}.`));
    return false;
  }
}
