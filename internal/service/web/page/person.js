// The card for the person named in the page's address.

/** @import {Person} from "./api.js" */
import { getPerson, Refusal } from "./api.js";
import { byId, hint, html, personLink, show, stat } from "./dom.js";
import { amount, chance, range, whole } from "./format.js";

const wantedName = () => new URLSearchParams(location.hash.slice(1)).get("person") ?? "";

/** @param {string} text */
const note = (text) => html("p", { class: "hint" }, text);

/** @param {string} name @param {Element[]} badges @param {Element} body */
function showCard(name, badges, body) {
  const close = html("a", { href: "#", class: "last hint" }, "Close");
  show("person", html("div", { class: "head" }, html("h2", { class: "name", title: name }, name), ...badges, close), body);
}

/** @param {Person} person @param {boolean} listsKept */
function showPerson({ epoch, node, seed, influence, in_degree, out_degree, path, shares }, listsKept) {
  const steps = path.map((step, i) => html("li", {}, personLink(step.node), hint(i === 0 ? "seed" : `${chance(step.p)} chance`)));
  const badges = [...(seed ? [html("span", { class: "chip seed" }, "seed")] : []), hint(`epoch ${whole(epoch)}`)];
  showCard(node, badges, html("div", { class: "profile" },
    html("dl", {},
      stat("Reach alone", amount(influence.estimate), range(influence)),
      stat("Influences", whole(out_degree), "directly"),
      stat("Influenced by", whole(in_degree), "directly")),
    html("div", {},
      html("h3", {}, "Likeliest path from a seed"),
      path.length > 0 ? html("ol", { class: "path" }, ...steps) : html("p", { class: "path" }, "No seed has a path to this person.")),
    html("div", {},
      html("h3", {}, "Share list, best first"),
      shares.length > 0
        ? html("div", { class: "chips" }, ...shares.map((friend) => personLink(friend, "chip")))
        : html("p", {}, listsKept ? "Nobody to share with." : "Share lists are off; --shares turns them on."))));
}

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
    const person = await getPerson(name);
    if (request === lastRequest) showPerson(person, listsKept);
    return true;
  } catch (error) {
    const missing = error instanceof Refusal && error.code === "not_found";
    const cause = error instanceof Refusal ? error.message : "the service is not answering";
    const text = missing ? "Nobody of that name has an edge. Names must match exactly." : `Could not look: ${cause}.`;
    if (request === lastRequest) showCard(name, [], note(text));
    return missing;
  }
}
