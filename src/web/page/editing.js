// The keys of the editor: undo, indenting, brackets and comments.

import { byId } from "./dom.js";
import { change, history, redo, source, undo } from "./editor.js";

const INDENT = "    ";
/** @type {Record<string, string>} */
const PAIRS = { "(": ")", "[": "]", '"': '"' };
/** The next line goes further in after a line that ends like this, or that heads a class or a method. */
const OPENS = /(\b(do|then|else|is|begin|atomic|par|loop|daemon)|\|\|)$|^\s*(class\s+\w+( inherits \w+)?|method\s.*\))$/;
/** A line that starts with one of these goes back out. */
const CLOSES = /^(\s*)(od|fi|end|rap|else|elif|until|\|\|)$/;

/** Tab indents only after a click or an edit, so that tabbing through the page is not caught here. */
let isEngaged = false;

const lineStart = (/** @type {number} */ offset) => source.value.slice(0, offset).lastIndexOf("\n") + 1;
const indentOf = (/** @type {string} */ line) => line.match(/^[ \t]*/)?.[0] ?? "";
const opens = (/** @type {string} */ line) => OPENS.test(line.replace(/\/\/.*/, "").trimEnd());

/** @param {(lines: string[]) => string[]} rewrite Gives the selected lines anew. */
function rewriteLines(rewrite) {
  const { selectionStart, selectionEnd, value } = source;
  const start = lineStart(selectionStart);
  // A selection that ends at the start of a line does not take that line in.
  const last = selectionEnd > selectionStart && value[selectionEnd - 1] === "\n" ? selectionEnd - 1 : selectionEnd;
  const end = `${value}\n`.indexOf("\n", last);
  const text = rewrite(value.slice(start, end).split("\n")).join("\n");
  const growth = text.length - (end - start);
  const caret = Math.max(start, selectionEnd + growth);
  change(start, end, text, "lines", selectionStart === selectionEnd ? [caret, caret] : [start, caret]);
}

function indent() {
  if (source.selectionStart === source.selectionEnd) change(source.selectionStart, source.selectionEnd, INDENT, "typing");
  else rewriteLines((lines) => lines.map((line) => line && INDENT + line));
}

const outdent = () => rewriteLines((lines) => lines.map((line) => line.replace(/^(\t| {1,4})/, "")));

/** @param {string[]} lines */
function toggleComments(lines) {
  const filled = lines.filter((line) => line.trim());
  if (filled.length && filled.every((line) => line.trimStart().startsWith("//"))) return lines.map((line) => line.replace(/\/\/ ?/, ""));
  const column = filled.reduce((least, line) => Math.min(least, indentOf(line).length), Infinity);
  return lines.map((line) => (line.trim() ? `${line.slice(0, column)}// ${line.slice(column)}` : line));
}

/** Once a closing word is complete, lines it up with the line that opened its block. */
function alignCloser() {
  const caret = source.selectionStart;
  const start = lineStart(caret);
  const [, own] = source.value.slice(start, caret).match(CLOSES) ?? [];
  const earlier = source.value.slice(0, start).split("\n").filter((line) => line.trim());
  const previous = earlier.at(-1);
  if (!own || !previous || own.length < indentOf(previous).length) return;
  const opener = opens(previous) ? previous : earlier.findLast((line) => indentOf(line).length < indentOf(previous).length);
  const wanted = indentOf(opener ?? previous);
  const moved = caret - own.length + wanted.length;
  if (wanted.length < own.length) change(start, start + own.length, wanted, "typing", [moved, moved]);
}

function newLine() {
  alignCloser();
  const line = source.value.slice(lineStart(source.selectionStart), source.selectionStart);
  change(source.selectionStart, source.selectionEnd, `\n${indentOf(line)}${opens(line) ? INDENT : ""}`, "line");
}

/**
 * Types a bracket or a quote, with its partner. Tells whether the key has been dealt with.
 * @param {string} key
 */
function typeBracket(key) {
  const { selectionStart: start, selectionEnd: end, value } = source;
  const next = value[end] ?? "\n";
  if (start === end && next === key && Object.values(PAIRS).includes(key)) {
    source.setSelectionRange(end + 1, end + 1);
    history().moveCaret(end + 1);
    return true;
  }
  const closesString = key === '"' && value.slice(lineStart(start), start).split('"').length % 2 === 0;
  if (!Object.hasOwn(PAIRS, key) || closesString || (start === end && !/[\s)\];,]/.test(next))) return false;
  change(start, end, key + value.slice(start, end) + PAIRS[key], "typing", [start + 1, end + 1]);
  return true;
}

/** Erases both halves of an empty pair, and tells whether there was one. */
function eraseEmptyPair() {
  const { selectionStart: start, selectionEnd: end, value } = source;
  const isInPair = start === end && start < value.length && PAIRS[value[start - 1]] === value[start];
  if (isInPair) change(start - 1, start + 1, "", "erasing");
  return isInPair;
}

/**
 * Carries out a key with Ctrl or Command, and tells whether it is one of the editor's.
 * @param {KeyboardEvent} event
 */
function shortcut({ key, shiftKey }) {
  /** @type {Record<string, () => void>} */
  const actions = { z: shiftKey ? redo : undo, y: redo, "/": () => rewriteLines(toggleComments), "]": indent, "[": outdent };
  const action = Object.hasOwn(actions, key.toLowerCase()) ? actions[key.toLowerCase()] : undefined;
  action?.();
  return action !== undefined;
}

/**
 * Carries out a key, and tells whether the browser has nothing left to do for it.
 * @param {KeyboardEvent} event
 */
function press(event) {
  const { key } = event;
  // With Alt as well, a key may be a character of another keyboard.
  if ((event.ctrlKey || event.metaKey) && !event.altKey) return shortcut(event);
  if (key === "Escape") byId("slider").focus();
  else if (key === "Enter") newLine();
  else if (key === "Tab" && isEngaged) (event.shiftKey ? outdent : indent)();
  else if (key === "Backspace") return eraseEmptyPair();
  else {
    if (key === " " || key === ";") alignCloser();
    return typeBracket(key);
  }
  return true;
}

source.addEventListener("keydown", (event) => {
  if (!event.isComposing && !event.defaultPrevented && press(event)) event.preventDefault();
});
for (const kind of ["input", "pointerdown"]) source.addEventListener(kind, () => (isEngaged = true));
source.addEventListener("blur", () => (isEngaged = false));
