// Building and updating elements. A string given to these functions can only become text or an attribute's value.

import { whole } from "./format.js";

/** @typedef {Element | string} Child */

/** @param {string} id */
export function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page has no #${id}`);
  return element;
}

/** @param {string} id */
export const inputById = (id) => /** @type {HTMLInputElement} */ (byId(id));

/** @param {string} namespace */
function builder(namespace) {
  /** @type {(tag: string, attributes: Record<string, string | number>, ...children: Child[]) => Element} */
  return (tag, attributes, ...children) => {
    const element = document.createElementNS(namespace, tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
    element.append(...children);
    return element;
  };
}

export const html = builder("http://www.w3.org/1999/xhtml");
export const svg = builder("http://www.w3.org/2000/svg");

/**
 * Makes an element's children equal the given ones, changing it in place, so that focus, scrolling, a selection and
 * a half-made click survive each epoch.
 * @param {Element} parent @param {(Node | string)[]} children
 */
export function patch(parent, children) {
  children.forEach((child, i) => {
    const fresh = typeof child === "string" ? new Text(child) : child;
    const old = parent.childNodes[i];
    if (!old) {
      parent.append(fresh);
    } else if (old instanceof Element && fresh instanceof Element && old.nodeName === fresh.nodeName) {
      for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
      for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
      patch(old, [...fresh.childNodes]);
    } else if (!old.isEqualNode(fresh)) {
      old.replaceWith(fresh);
    }
  });
  while (parent.childNodes.length > children.length) parent.lastChild?.remove();
}

/** @param {string} id @param {Child[]} children */
export const show = (id, ...children) => patch(byId(id), children);

/** @param {string} name */
export const personAddress = (name) => `#${new URLSearchParams({ person: name })}`;

/** @param {string} name */
export const personLink = (name, style = "") =>
  html("a", { class: `name ${style}`, href: personAddress(name), title: name }, name);

/** @param {string} text */
export const hint = (text, style = "") => html("span", { class: `hint ${style}` }, text);

/** One entry of a description list. @param {string} label @param {string} value @param {string} note */
export const stat = (label, value, note, alarm = false) =>
  html("div", {}, html("dt", {}, label), html("dd", { class: alarm ? "alarm" : "" }, html("strong", {}, value), hint(note)));

/** Lists are cut here, since k can be in the thousands. */
const maxRows = 200;

/**
 * The items of a list.
 * @template T
 * @param {T[]} items @param {string} ifEmpty @param {(item: T, i: number) => Element[]} row
 */
export function rows(items, ifEmpty, row) {
  const shown = items.slice(0, maxRows).map((item, i) => html("li", {}, ...row(item, i)));
  if (items.length === 0) shown.push(html("li", { class: "empty" }, ifEmpty));
  if (items.length > maxRows) shown.push(html("li", { class: "empty" }, `${whole(items.length - maxRows)} more are in the result.`));
  return shown;
}
