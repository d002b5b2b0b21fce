// The editor: a plain text area, so that input methods work, over a painted copy.

import { badge, button, byId, coloured, fill, html, isOutdated, pieces, prose, replace, reveal } from "./dom.js";
import { hue } from "./hues.js";
import { on } from "./socket.js";
import { UndoHistory } from "./undo.js";

/** @import {Piece} from "./dom.js" */
/** @import {Ending, Moment, Remark, Span} from "./protocol.js" */
/** @import {Version} from "./undo.js" */

/** The partner of a bracket is looked for within so many characters. */
const BRACKET_REACH = 5000;
/** @type {Record<string, string>} */
const KINDS_OF_INPUT = { insertText: "typing", insertCompositionText: "typing", deleteContentBackward: "erasing", deleteContentForward: "erasing" };

export const source = /** @type {HTMLTextAreaElement} */ (byId("source"));
const events = new EventTarget();

/** The number of the version in the editor. */
let edit = 0;
let lastEdit = 0;
let undoHistory = new UndoHistory();
/** @type {Version} */
let beforeInput = { text: "", start: 0, end: 0 };
/** The text that `colours` and `underlines` fit. */
let shown = "";
/** @type {Span[]} */
let colours = [];
/** @type {Span[]} */
let underlines = [];
/**
 * The bracket at the cursor, and its partner.
 * @type {Span[]}
 */
let brackets = [];
/** @type {number | null} */
let failedLine = null;
/**
 * What each line of the painted copy was made from.
 * @type {string[]}
 */
let paintedKeys = [];
let cursorLine = 0;
/** @type {Moment | undefined} */
let marked;

export const text = () => source.value;
export const history = () => undoHistory;
export const unusedEdit = () => ++lastEdit;
/** @param {number} number That of the version in the editor. */
export const setEdit = (number) => (edit = number);
export const nextEdit = () => setEdit(unusedEdit());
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
  brackets = [];
  cursorLine = 0;
  undoHistory = new UndoHistory();
  marked = undefined;
  unmark();
  showRemarks([], "error");
}

/** @returns {Version} */
const version = () => ({ text: source.value, start: source.selectionStart, end: source.selectionEnd });

function announceEdit() {
  shiftColours();
  events.dispatchEvent(new Event("edit"));
}

/**
 * Replaces a part of the text. The cursor goes behind that, unless there is a `selection`.
 * @type {(start: number, end: number, text: string, kind: string, selection?: [number, number]) => void}
 */
export function change(start, end, text, kind, selection) {
  const before = version();
  source.setRangeText(text, start, end, "end");
  if (selection) source.setSelectionRange(...selection);
  if (source.value === before.text) return;
  undoHistory.record(before, version(), kind);
  announceEdit();
  revealCursor();
}

/** @param {Version | undefined} earlier */
function restore(earlier) {
  if (!earlier) return;
  source.value = earlier.text;
  source.setSelectionRange(earlier.start, earlier.end);
  announceEdit();
  revealCursor();
}

export const undo = () => restore(undoHistory.undo(version()));
export const redo = () => restore(undoHistory.redo(version()));

/** @param {number} offset */
const lineOf = (offset) => source.value.slice(0, offset).split("\n").length;

const revealCursor = () => revealLine(lineOf(source.selectionEnd), 24);

/**
 * Where on the screen the text has an offset.
 * @param {number} offset
 */
export function rectangleAt(offset) {
  const line = lineAt(lineOf(offset)) ?? source;
  const walker = document.createTreeWalker(line, NodeFilter.SHOW_TEXT);
  let column = offset - source.value.slice(0, offset).lastIndexOf("\n") - 1;
  for (let node = walker.nextNode(); node instanceof Text; node = walker.nextNode()) {
    if (column <= node.length) {
      const range = new Range();
      range.setStart(node, column);
      return range.getBoundingClientRect();
    }
    column -= node.length;
  }
  return line.getBoundingClientRect();
}

/** @param {number} line Gets the cursor. */
export function showLine(line) {
  const offset = source.value.split("\n", line - 1).reduce((sum, earlier) => sum + earlier.length + 1, 0);
  const start = offset + Math.max(0, source.value.slice(offset).search(/\S/));
  source.setSelectionRange(start, start);
  source.focus({ preventScroll: true });
  revealLine(line);
  byId("editor").scrollIntoView({ block: "nearest" });
}

/**
 * The bracket in front of the cursor or behind it, with its partner.
 * @returns {Span[]}
 */
function bracketsAtCursor() {
  const { selectionStart: caret, selectionEnd, value } = source;
  const at = [caret - 1, caret].find((offset) => "()[]".includes(value[offset] ?? "none"));
  if (at === undefined || caret !== selectionEnd || document.activeElement !== source) return [];
  const stride = "([".includes(value[at]) ? 1 : -1;
  let depth = 0;
  for (let offset = at; value[offset] && Math.abs(offset - at) < BRACKET_REACH; offset += stride) {
    depth += Number("([".includes(value[offset])) - Number(")]".includes(value[offset]));
    if (depth === 0) return [at, offset].map((start) => [start, start + 1, "bracket"]);
  }
  return [];
}

/** Brings the painted copy up to date with the text, its colours and its underlines. */
function paint() {
  const isClear = (/** @type {Span} */ [start, end]) => underlines.every(([from, to]) => end <= from || to <= start);
  const spans = [...underlines, ...colours.filter(isClear), ...brackets.filter(isClear)].sort((a, b) => a[0] - b[0]);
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

/** @type {(line: number, margin?: number) => void} */
function revealLine(line, margin = 50) {
  const element = lineAt(line);
  if (element) reveal(byId("editor"), element, margin);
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
  brackets = bracketsAtCursor();
  marked = undefined;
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
    const advice = help ? html("span", { class: "aside" }, ...prose(help)) : "";
    return html("li", { class: kind }, button(select, {}, ...prose(span ? `Line ${line}: ${message}` : message), advice));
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
}

function trackCursor() {
  const found = bracketsAtCursor();
  if (JSON.stringify(found) !== JSON.stringify(brackets)) {
    brackets = found;
    paint();
    if (marked) markLines(marked);
  }
  const line = lineOf(source.selectionStart);
  if (document.activeElement !== source || line === cursorLine) return;
  cursorLine = line;
  events.dispatchEvent(new Event("line"));
}

/** @param {Ending} ending */
function noteFailure({ status, line }) {
  failedLine = status === "limit" ? null : line;
}

source.addEventListener("beforeinput", (event) => {
  beforeInput = version();
  // The menu's Undo and Redo come this way.
  if (!event.inputType.startsWith("history")) return;
  event.preventDefault();
  (event.inputType === "historyUndo" ? undo : redo)();
});
source.addEventListener("input", (event) => {
  // Inserting several lines at once can give an event for each, all with the final text.
  if (source.value === shown) return;
  const kind = KINDS_OF_INPUT[/** @type {InputEvent} */ (event).inputType] ?? "other";
  undoHistory.record({ ...beforeInput, text: shown }, version(), kind);
  announceEdit();
});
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
  noteFailure(outcome);
  if (isCurrent(outcome)) showRemarks(outcome.warnings, "warning");
});
on("driven", noteFailure);
on("moment", (moment) => {
  if (isOutdated()) return;
  marked = moment;
  markLines(moment);
  if (document.activeElement !== source) revealLine(moment.line);
});
