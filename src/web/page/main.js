// Which program is open, and running it. Each other module listens to the server for itself.

import "./code.js";
import { byId, html, isOutdated, replace } from "./dom.js";
import * as editor from "./editor.js";
import * as graph from "./graph.js";
import { fromFragment, toFragment } from "./link.js";
import "./result.js";
import * as schedules from "./schedules.js";
import { ask, connect, on } from "./socket.js";
import "./state.js";
import "./tabs.js";
import * as timeline from "./timeline.js";
import "./visits.js";

/** @import {Example, Greeting} from "./protocol.js" */

/** Browsers limit how often the address may change. */
const LINK_DELAY_MS = 400;
/** Most runs are in before this, and so cause no flicker. */
const DIM_DELAY_MS = 300;
const MOST_SOURCE = 1 << 20;
const library = /** @type {HTMLInputElement} */ (byId("library"));
const seed = /** @type {HTMLInputElement} */ (byId("seed"));
const examples = /** @type {HTMLSelectElement} */ (byId("examples"));

/** @type {Greeting | undefined} */
let greeting;
/** Counts the programs that have been opened. */
let program = 0;
/** Whether the open program comes from the file that is served. */
let served = false;
/** Whether it has been edited here since it was opened. */
let isEdited = false;
let isNewConnection = false;
let linkTimer = 0;
let dimTimer = 0;

/** @param {string} text */
const notify = (text) => (byId("notice").textContent = text);

const isSeed = () => /^\d+$/.test(seed.value) && BigInt(seed.value) < 2n ** 64n;

const current = () => ({
  text: editor.text().toWellFormed(),
  library: library.checked,
  seed: isSeed() ? seed.value : "0",
  served,
});

const fragment = () =>
  toFragment({ ...current(), outcome: isOutdated() ? undefined : schedules.shown() });

/** An address with no fragment stands for the file as it is, so that a reload shows its saves. */
function updateAddress() {
  history.replaceState(null, "", served && !isEdited ? "/" : fragment());
}

function run() {
  if (!isOutdated()) {
    dimTimer = setTimeout(() => document.body.classList.add("dimmed"), DIM_DELAY_MS);
  }
  document.body.classList.add("outdated");
  clearTimeout(linkTimer);
  schedules.loadAfterRun(undefined);
  const edit = editor.nextEdit();
  seed.ariaInvalid = String(!isSeed());
  if (new Blob([editor.text()]).size > MOST_SOURCE) return void notify("The page takes programs of up to 1 MiB.");
  ask("run", { ...current(), edit, program });
  timeline.requestMoment();
  linkTimer = setTimeout(updateAddress, LINK_DELAY_MS);
}

/** @type {(opened: {text: string, library: boolean}, isServed: boolean) => void} */
function open(opened, isServed) {
  editor.open(opened.text);
  library.checked = opened.library;
  served = isServed;
  isEdited = false;
  examples.selectedIndex = 1 + offered().findIndex(({ text }) => text === opened.text);
  program += 1;
  timeline.moveToEnd();
  graph.resetZoom();
  run();
}

/**
 * The programs in the menu: the served file, and then the examples.
 * @returns {Example[]}
 */
const offered = () => (greeting ? [...(greeting.file ? [greeting.file] : []), ...greeting.examples] : []);

/** Opens the program in the address, and tells whether there was one. */
function openLink() {
  try {
    const linked = fromFragment(location.hash);
    if (!linked) return false;
    seed.value = linked.seed;
    open(linked, linked.served && Boolean(greeting?.file));
    schedules.loadAfterRun(linked.outcome);
    isEdited = true;
    return true;
  } catch {
    notify("The link is damaged: perhaps only a part of it was copied.");
    return false;
  }
}

function change() {
  isEdited = true;
  if (offered()[examples.selectedIndex - 1]?.text !== editor.text()) examples.selectedIndex = 0;
  run();
}

// The server greets each new connection, and greets again whenever the served file is saved.
on("greeting", (answer) => {
  const old = greeting;
  const selected = examples.selectedIndex;
  greeting = answer;
  const options = offered().map(({ name }) => html("option", {}, name));
  replace(examples, [html("option", { disabled: true }, "Open…"), ...options]);
  examples.selectedIndex = selected;
  const isSaved = served && answer.file && answer.file.text !== old?.file?.text;
  if (!old) {
    seed.value = answer.seed;
    const [first] = offered();
    if (!openLink()) open({ ...first, library: first.library || answer.library }, first === answer.file);
  } else if (isSaved && answer.file && editor.text() === old.file?.text) {
    editor.open(answer.file.text);
    run();
  } else {
    if (isSaved) {
      notify(`${answer.file?.name} was saved. Open it from the list to drop your edits here.`);
      examples.selectedIndex = 0;
    }
    if (isNewConnection) run();
  }
  isNewConnection = false;
});

on("outcome", (outcome) => {
  document.body.classList.remove("no-run");
  if (!editor.isCurrent(outcome)) return;
  clearTimeout(dimTimer);
  document.body.classList.remove("outdated", "dimmed");
  if (outcome.found !== undefined) updateAddress();
});
on("trouble", ({ message }) => notify(message));

examples.addEventListener("change", () => {
  const chosen = offered()[examples.selectedIndex - 1];
  // The browser's Back button then leads to what was typed.
  if (isEdited) {
    updateAddress();
    history.pushState(null, "");
  }
  notify("");
  open(chosen, chosen === greeting?.file);
});
byId("share").addEventListener("click", () => {
  const link = new URL(fragment(), location.href).href;
  navigator.clipboard.writeText(link).then(
    () => notify("The link is on the clipboard."),
    () => {
      history.replaceState(null, "", link);
      notify("Copy the link from the address bar.");
    },
  );
});
editor.listen("edit", () => {
  notify("");
  change();
});
library.addEventListener("change", change);
seed.addEventListener("input", change);
window.addEventListener("hashchange", () => {
  if (!openLink() && greeting?.file) open(greeting.file, true);
});

connect((isOpen) => {
  isNewConnection = isOpen;
  // A new connection knows nothing of the last good run.
  if (isOpen) document.body.classList.add("no-run");
  notify(isOpen ? "" : "No connection: ebb has stopped, or too many tabs are open. Trying again…");
});
