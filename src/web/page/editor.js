// The editor: a plain text area, so that undo and input methods work, over a painted copy.

import { badge, button, byId, coloured, fill, html, hue, isOutdated, pieces, replace, reveal } from "./dom.js";
import { on } from "./socket.js";

/** @import {Piece} from "./dom.js" */
/** @import {Moment, Remark, Span} from "./protocol.js" */

const source = /** @type {HTMLTextAreaElement} */ (byId("source"));
const events = new EventTarget();

/** The number of the version in the editor. */
let edit = 0;
/** The text that `colours` and `underlines` fit. */
let shown = "";
/** @type {Span[]} */
let colours = [];
/** @type {Span[]} */
let underlines = [];
/** @type {number | null} */
let failedLine = null;
/**
 * What each line of the painted copy was made from.
 * @type {string[]}
 */
let paintedKeys = [];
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
  shown = source.value;
  colours = [];
  cursorLine = 0;
  unmark();
  showRemarks([], "error");
}

/** Brings the painted copy up to date with the text, its colours and its underlines. */
function paint() {
  const isClear = (/** @type {Span} */ [start, end]) => underlines.every(([from, to]) => end <= from || to <= start);
  const spans = [...underlines, ...colours.filter(isClear)].sort((a, b) => a[0] - b[0]);
  /** @type {Piece[][]} */
  const lines = [[]];
  for (const [text, kind] of pieces(`${shown} `, spans)) {
    for (const [index, piece] of text.split("\n").entries()) {
      if (index > 0) lines.push([]);
      if (piece) lines.at(-1)?.push([piece, kind]);
    }
  }
  // Only the lines that differ are made anew, so that a long file stays quick to type in.
  const keys = lines.map((line) => JSON.stringify(line));
  const box = byId("painted");
  const most = Math.min(keys.length, paintedKeys.length);
  let head = 0;
  let tail = 0;
  while (head < most && keys[head] === paintedKeys[head]) head++;
  while (head + tail < most && keys.at(-1 - tail) === paintedKeys.at(-1 - tail)) tail++;
  for (const old of [...box.children].slice(head, paintedKeys.length - tail)) old.remove();
  const next = box.children[head] ?? null;
  for (const line of lines.slice(head, lines.length - tail)) box.insertBefore(fill(html("div", {}), {}, line.map(coloured)), next);
  paintedKeys = keys;
}

/** Removes the marks of where the processes stand. */
function unmark() {
  for (const old of byId("painted").querySelectorAll(".badges")) old.remove();
  for (const old of byId("painted").querySelectorAll(".current, .failed")) old.className = "";
}

/** @param {number} line */
const lineAt = (line) => /** @type {HTMLElement | undefined} */ (byId("painted").children[line - 1]);

/** @param {number} line */
function revealLine(line) {
  const top = lineAt(line)?.getBoundingClientRect().top;
  if (top !== undefined) reveal(byId("editor"), top - byId("sheet").getBoundingClientRect().top);
}

/** Moves the colours along with an edit, until the server sends new ones. */
function shiftColours() {
  const growth = source.value.length - shown.length;
  let at = 0;
  while (at < shown.length && shown[at] === source.value[at]) at++;
  const moved = (/** @type {number} */ offset) => (offset < at ? offset : Math.max(at, offset + growth));
  colours = colours.map(([start, end, kind]) => [moved(start), moved(end), kind]);
  shown = source.value;
  underlines = [];
  unmark();
  paint();
}

/**
 * Underlines errors or warnings, and lists them below the editor.
 * @param {Remark[]} remarks
 * @param {"error" | "warning"} kind
 */
function showRemarks(remarks, kind) {
  underlines = remarks.flatMap(({ span }) => (span ? [[span[0], Math.max(span[1], span[0] + 1), kind]] : []));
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
  unmark();
  for (const [line, here] of Map.groupBy(moment.processes, ({ line }) => line ?? 0)) {
    const chosen = here.find(({ process }) => process === moment.process);
    const more = here.length > 2 ? html("span", { class: "badge hue-0" }, `+${here.length - 1}`) : "";
    const badges = more ? [badge((chosen ?? here[0]).process), more] : here.map(({ process }) => badge(process));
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

/**
 * This is the one way to insert text that the browser's undo knows of.
 * @param {string} text
 */
const insert = (text) => document.execCommand("insertText", false, text);

function indentSelection() {
  const { selectionStart, selectionEnd, value } = source;
  if (selectionStart === selectionEnd) return void insert("    ");
  const start = value.slice(0, selectionStart).lastIndexOf("\n") + 1;
  source.setSelectionRange(start, selectionEnd);
  insert(value.slice(start, selectionEnd).replace(/^(?=.)/gm, "    "));
  source.setSelectionRange(start, source.selectionEnd);
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  if (event.isComposing || event.shiftKey || event.ctrlKey || event.metaKey || event.altKey) return;
  const indent = () => source.value.slice(0, source.selectionStart).split("\n").at(-1)?.match(/^[ \t]*/)?.[0];
  if (event.key === "Escape") byId("slider").focus();
  else if (event.key === "Enter") insert(`\n${indent()}`);
  else if (event.key === "Tab" && isEngaged) indentSelection();
  else return;
  event.preventDefault();
}

source.addEventListener("input", () => {
  isEngaged = true;
  shiftColours();
  events.dispatchEvent(new Event("edit"));
});
source.addEventListener("keydown", onKey);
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
on("errors", (answer) => {
  if (isCurrent(answer)) showRemarks(answer.errors, "error");
});
on("outcome", (outcome) => {
  failedLine = outcome.status === "limit" ? null : outcome.line;
  if (isCurrent(outcome)) showRemarks(outcome.warnings, "warning");
});
on("moment", (moment) => {
  if (!isOutdated()) markLines(moment);
});
