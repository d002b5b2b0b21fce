// Completing a word in the editor. The server says which words can stand there.

import { byId, fill, html, replace, reveal } from "./dom.js";
import { change, listen, rectangleAt, source } from "./editor.js";
import { ask, on } from "./socket.js";

/** @import {Binding} from "./protocol.js" */

/** The list opens by itself once a word has so many letters. */
const LEAST_LETTERS = 2;
const MOST_SHOWN = 50;
const list = byId("completions");

/**
 * The word that is being completed: where it starts, and what can stand there once the server has said so.
 * @type {{start: number, words: Binding[]} | undefined}
 */
let session;
/** @type {Binding[]} */
let matches = [];
let selected = 0;
let hasPicked = false;

const typed = () => source.value.slice(Math.max(0, source.selectionStart - 200), source.selectionStart).match(/[\p{L}_][\p{L}\d_]*$/u)?.[0] ?? "";

function close() {
  session = undefined;
  matches = [];
  list.hidden = true;
  source.removeAttribute("aria-activedescendant");
}

/** @param {number} index */
function accept(index) {
  const start = session?.start ?? source.selectionStart;
  const [word] = matches[index];
  close();
  change(start, source.selectionStart, word, "completion");
}

function draw() {
  const prefix = typed();
  if (session?.start !== source.selectionStart - prefix.length) return close();
  matches = session.words.filter(([word]) => word.startsWith(prefix)).slice(0, MOST_SHOWN);
  if (matches.every(([word]) => word === prefix)) matches = [];
  selected = Math.max(0, Math.min(selected, matches.length - 1));
  const options = matches.map(([word, detail], index) => {
    const attributes = { id: `completion-${index}`, role: "option", "aria-selected": index === selected };
    const option = html("li", attributes, html("code", {}, word), html("span", { class: "aside" }, detail));
    option.addEventListener("pointerdown", (event) => {
      event.preventDefault();
      accept(index);
    });
    return option;
  });
  replace(list, options);
  list.hidden = matches.length === 0;
  if (list.hidden) return source.removeAttribute("aria-activedescendant");
  const { left, top, bottom } = rectangleAt(session.start);
  const fitsBelow = bottom + list.offsetHeight < innerHeight;
  list.style.left = `${Math.max(0, Math.min(left - 8, innerWidth - list.offsetWidth))}px`;
  list.style.top = `${fitsBelow ? bottom + 2 : top - list.offsetHeight}px`;
  fill(source, { "aria-activedescendant": options[selected].id });
  reveal(list, options[selected], 0);
}

function open() {
  const start = source.selectionStart - typed().length;
  if (session?.start === start) return draw();
  session = { start, words: [] };
  selected = 0;
  hasPicked = false;
  ask("complete", { text: source.value.toWellFormed(), offset: start });
}

/**
 * Carries out a key while the list is open, and tells whether it was one for the list.
 * @param {string} key
 */
function press(key) {
  // After a whole word such as `fi`, Enter is meant to end the line.
  const isWhole = !hasPicked && matches.some(([word]) => word === typed());
  if (key === "ArrowDown" || key === "ArrowUp") {
    selected = (selected + (key === "ArrowDown" ? 1 : matches.length - 1)) % matches.length;
    hasPicked = true;
    draw();
  } else if (key === "Tab" || (key === "Enter" && !isWhole)) {
    accept(selected);
  } else if (key === "Escape") {
    close();
  } else {
    return false;
  }
  return true;
}

// This comes before the editor's own keys.
byId("editor").addEventListener(
  "keydown",
  (event) => {
    if (event.isComposing) return;
    if (event.key === " " && event.ctrlKey) open();
    else if (list.hidden || !press(event.key)) return;
    event.preventDefault();
  },
  { capture: true },
);
source.addEventListener("input", (event) => {
  const { inputType, data } = /** @type {InputEvent} */ (event);
  if (inputType === "insertText" && data?.length === 1 && (typed().length >= LEAST_LETTERS || data === ".")) open();
});
listen("edit", () => session && draw());
document.addEventListener("selectionchange", () => session && draw());
source.addEventListener("blur", close);
byId("editor").addEventListener("scroll", () => session && draw());

on("completions", ({ offset, words }) => {
  if (session?.start !== offset) return;
  session.words = words;
  draw();
});
