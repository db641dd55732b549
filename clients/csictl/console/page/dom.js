// Builds elements. A string always becomes text, never markup.
"use strict";

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string | undefined>} attributes
 * @param {Child[]} children
 */
function make(tag, attributes, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes))
    if (value !== undefined)
      element.setAttribute(name, value);
  element.append(...present(children));
  return element;
}

/** @param {Child[]} children */
function present(children) {
  return children.flatMap(child => child ? [child] : []);
}

/** @param {string} id */
function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * Replaces an element's children. Live data does this every few seconds, so the focus and the open
 * <details> pass to the new elements that have the same data-key. Equal children are left alone.
 * @param {HTMLElement} parent
 * @param {Child[]} children
 */
function refill(parent, ...children) {
  const fresh = /** @type {HTMLElement} */ (parent.cloneNode());
  /** @type {(root: HTMLElement, selector: string) => HTMLElement[]} */
  const find = (root, selector) => Array.from(root.querySelectorAll(selector));
  const open = find(parent, "details[open]").map(details => details.dataset.key);
  const focused = find(parent, "[data-key]").find(element => element === document.activeElement);

  fresh.append(...present(children));
  for (const details of find(fresh, "details"))
    details.toggleAttribute("open", open.includes(details.dataset.key));
  if (fresh.isEqualNode(parent) && !fresh.querySelector("button"))
    return;
  parent.replaceChildren(...fresh.childNodes);

  const heir = focused &&
    find(parent, "[data-key]").find(element => element.dataset.key === focused.dataset.key);
  if (heir)
    heir.focus({preventScroll: true});
}

/**
 * @param {string} key
 * @param {(event: MouseEvent) => void} onClick
 * @param {Child[]} children
 */
function button(key, onClick, ...children) {
  const element = make("button", {"type": "button", "data-key": key}, ...children);
  element.addEventListener("click", onClick);
  return element;
}

/** @param {string} name a custom property of style.css */
function cssColour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(name).trim();
}
