// Making elements. Strings only ever become text nodes, so nothing from a program is markup.

import { hue } from "./hues.js";

/** @import {Binding, Span} from "./protocol.js" */
/** @typedef {[text: string, kind: string]} Piece */
/** @typedef {Record<string, string | number | boolean>} Attributes */

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** Whether the editor has changed since the run that is shown. */
export const isOutdated = () => document.body.classList.contains("outdated");

/**
 * Sets attributes of an element, and appends children to it.
 * @template {Element} E
 * @param {E} element
 * @param {Attributes} attributes
 * @param {(Node | string)[]} [children]
 */
export function fill(element, attributes, children = []) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  for (const child of children) element.append(child);
  return element;
}

/** @type {(tag: string, attributes: Attributes, ...children: (Node | string)[]) => HTMLElement} */
export const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);

/** @type {(tag: string, attributes: Attributes, ...children: (Node | string)[]) => SVGElement} */
export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** @type {(action: () => void, attributes: Attributes, ...children: (Node | string)[]) => HTMLElement} */
export function button(action, attributes, ...children) {
  const element = html("button", attributes, ...children);
  element.addEventListener("click", action);
  return element;
}

/**
 * Replaces the children of an element. A button among them hands the focus to its successor.
 * @param {Element} element
 * @param {(Node | string)[]} children
 */
export function replace(element, children) {
  const buttons = () => [...element.querySelectorAll("button")];
  const focused = buttons().findIndex((button) => button === document.activeElement);
  element.replaceChildren();
  fill(element, {}, children);
  if (focused >= 0) (buttons()[focused] ?? byId("slider")).focus({ preventScroll: true });
}

/**
 * Scrolls one box, and not the page, until something in it is in view with a margin around it.
 * @param {Element} box
 * @param {{getBoundingClientRect: () => DOMRect}} part
 * @param {number} margin
 */
export function reveal(box, part, margin) {
  const outer = box.getBoundingClientRect();
  const inner = part.getBoundingClientRect();
  /** @type {(start: number, end: number) => number} */
  const shift = (start, end) => Math.min(start - margin, Math.max(0, end + margin));
  const across = shift(inner.left - outer.left, inner.right - outer.left - box.clientWidth);
  box.scrollBy(inner.width < box.clientWidth / 2 ? across : 0, shift(inner.top - outer.top, inner.bottom - outer.top - box.clientHeight));
}

/** @param {string} text Is shown beside the menu. */
export const notify = (text) => replace(byId("notice"), prose(text));

/**
 * A message, with what stands between backticks as code.
 * @param {string} text
 */
export function prose(text) {
  return text.split(/`([^`]*)`/).map((part, index) => (index % 2 ? html("code", {}, part) : part));
}

/**
 * A text, cut at its spans. They are in order, and of two that overlap the first is kept.
 * @param {string} text
 * @param {Span[]} spans
 * @returns {Piece[]}
 */
export function pieces(text, spans) {
  let done = 0;
  const parts = spans.flatMap(/** @returns {Piece[]} */ ([start, end, kind]) => {
    if (start < done) return [];
    const gap = text.slice(done, start);
    done = end;
    return [[gap, ""], [text.slice(start, end), kind]];
  });
  return [...parts, [text.slice(done), ""]];
}

/** @param {Piece} piece */
export const coloured = ([text, kind]) => (kind ? html("span", { class: kind }, text) : text);

/** @type {(binding: Binding, attributes?: Attributes) => HTMLElement} */
export const binding = ([name, value], attributes = {}) =>
  html("code", attributes, `${name} = `, html("span", { class: "number" }, value));

/** @param {string} process */
export const badge = (process) =>
  html("span", { class: `badge ${hue(process)}` }, process.length > 9 ? `…${process.slice(-8)}` : process);

/**
 * A number with commas between its thousands.
 * @param {number} number
 */
export const grouped = (number) => number.toLocaleString("en");

/** @type {(number: number, noun: string) => string} */
export const count = (number, noun) => `${grouped(number)} ${noun}${number === 1 ? "" : "s"}`;
