// The editor: a plain text area, so that undo and input methods work, over a painted copy.

import { badge, button, byId, html, hue, painted, replace, reveal } from "./dom.js";
import { on } from "./socket.js";

/** @import {Moment, Remark, Span} from "./protocol.js" */

const MOST_BADGES = 4;
const source = /** @type {HTMLTextAreaElement} */ (byId("source"));
const events = new EventTarget();

/** The number of the version in the editor, and the text that `colours` and `faults` fit. */
let edit = 0;
let shown = "";
/** @type {Span[]} */
let colours = [];
/** @type {Span[]} */
let faults = [];
/** @type {number | null} */
let failedLine = null;
let cursorLine = 0;
/** Tab indents only after a click or an edit, so that tabbing through the page is not caught here. */
let isEngaged = false;

export const text = () => source.value;
export const nextEdit = () => ++edit;
/** @param {{edit: number}} answer */
export const isCurrent = (answer) => answer.edit === edit;
export const line = () => cursorLine;
/** @type {(kind: "edit" | "line", listener: () => void) => void} */
export const listen = (kind, listener) => events.addEventListener(kind, listener);

/** @param {string} text */
export function open(text) {
  source.value = text;
  source.setSelectionRange(0, 0);
  byId("editor").scrollTo(0, 0);
  [shown, colours, cursorLine] = [source.value, [], 0];
  remark([], "error");
}

function paint() {
  const isClear = (/** @type {Span} */ [start, end]) => faults.every(([from, to]) => end <= from || to <= start);
  const spans = [...faults, ...colours.filter(isClear)].sort((a, b) => a[0] - b[0]);
  const lines = [html("div", {})];
  for (const part of painted(`${shown} `, spans)) {
    const isPlain = typeof part === "string";
    for (const [index, piece] of (isPlain ? part : part.textContent).split("\n").entries()) {
      if (index > 0) lines.push(html("div", {}));
      if (piece) lines.at(-1)?.append(isPlain ? piece : html("span", { class: part.className }, piece));
    }
  }
  replace(byId("painted"), lines);
}

/** @param {number} line */
const lineAt = (line) => /** @type {HTMLElement | undefined} */ (byId("painted").children[line - 1]);

/** @param {number} line */
function revealLine(line) {
  const top = lineAt(line)?.getBoundingClientRect().top;
  if (top !== undefined) reveal(byId("editor"), top - byId("sheet").getBoundingClientRect().top);
}

/** Moves the colours along with an edit, until the server sends new ones. */
function follow() {
  const growth = source.value.length - shown.length;
  let at = 0;
  while (at < shown.length && shown[at] === source.value[at]) at++;
  const moved = (/** @type {number} */ offset) => (offset < at ? offset : Math.max(at, offset + growth));
  colours = colours.map(([start, end, kind]) => [moved(start), moved(end), kind]);
  [shown, faults] = [source.value, []];
  paint();
}

/**
 * @param {Remark[]} remarks
 * @param {"error" | "warning"} kind
 */
function remark(remarks, kind) {
  faults = remarks.flatMap(({ span }) => (span ? [[span[0], Math.max(span[1], span[0] + 1), kind]] : []));
  const row = (/** @type {Remark} */ { line, message, help, span }) => {
    const select = () => {
      source.focus();
      if (span) source.setSelectionRange(...span);
      if (span && line) revealLine(line);
    };
    const advice = help ? html("span", { class: "aside" }, help) : "";
    return html("li", { class: kind }, button(select, {}, span ? `Line ${line}: ${message}` : message, advice));
  };
  replace(byId("remarks"), remarks.map(row));
  paint();
}

/** @param {Moment} moment */
function markLines(moment) {
  for (const old of byId("painted").querySelectorAll(".badges")) old.remove();
  for (const old of byId("painted").querySelectorAll(".current")) old.className = "";
  for (const [line, here] of Map.groupBy(moment.processes, (it) => it.line ?? 0)) {
    const chosen = here.find((it) => it.process === moment.process);
    const badges = here.slice(0, MOST_BADGES).map((it) => badge(it.process));
    lineAt(line)?.setAttribute("class", `current ${hue((chosen ?? here[0]).process)}${chosen ? " chosen" : ""}`);
    lineAt(line)?.append(html("span", { class: "badges" }, ...badges));
  }
  lineAt(failedLine ?? 0)?.classList.add("failed");
  if (document.activeElement !== source) revealLine(moment.line);
}

function trackCursor() {
  const line = source.value.slice(0, source.selectionStart).split("\n").length;
  if (document.activeElement !== source || line === cursorLine) return;
  cursorLine = line;
  events.dispatchEvent(new Event("line"));
}

/** @param {KeyboardEvent} event */
function press(event) {
  if (event.isComposing || event.shiftKey || event.ctrlKey || event.metaKey || event.altKey) return;
  const indent = () => source.value.slice(0, source.selectionStart).split("\n").at(-1)?.match(/^[ \t]*/)?.[0];
  // This is the one way to insert text that the browser's undo knows of.
  const insert = (/** @type {string} */ text) => document.execCommand("insertText", false, text);
  if (event.key === "Escape") byId("slider").focus();
  else if (event.key === "Enter") insert(`\n${indent()}`);
  else if (event.key === "Tab" && isEngaged && source.selectionStart === source.selectionEnd) insert("    ");
  else return;
  event.preventDefault();
}

source.addEventListener("input", () => {
  isEngaged = true;
  follow();
  events.dispatchEvent(new Event("edit"));
});
source.addEventListener("keydown", press);
source.addEventListener("pointerdown", () => (isEngaged = true));
source.addEventListener("blur", () => (isEngaged = false));
// The area has no scrolling of its own, or it would slide off its painted copy.
source.addEventListener("scroll", () => {
  byId("editor").scrollBy(source.scrollLeft, source.scrollTop);
  source.scrollTo(0, 0);
});
document.addEventListener("selectionchange", trackCursor);
source.addEventListener("focus", trackCursor);

on("colours", (answer) => {
  if (!isCurrent(answer)) return;
  colours = answer.spans;
  paint();
});
on("errors", (answer) => isCurrent(answer) && remark(answer.errors, "error"));
on("outcome", (outcome) => {
  failedLine = outcome.status === "limit" ? null : outcome.line;
  if (isCurrent(outcome)) remark(outcome.warnings, "warning");
});
on("moment", (moment) => document.body.classList.contains("outdated") || markLines(moment));
