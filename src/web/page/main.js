// Which program is open, and running it. Each other module listens to the server for itself.

import "./caption.js";
import "./code.js";
import "./completion.js";
import { byId, html, isOutdated, notify, replace } from "./dom.js";
import * as driver from "./driver.js";
import "./editing.js";
import * as editor from "./editor.js";
import { connectFiles, rename } from "./files.js";
import * as graph from "./graph.js";
import { fromFragment, toFragment } from "./link.js";
import "./processes.js";
import "./races.js";
import "./result.js";
import "./schedule.js";
import * as search from "./search.js";
import * as settings from "./settings.js";
import { ask, connect, on } from "./socket.js";
import * as tabs from "./tabs.js";
import * as timeline from "./timeline.js";
import "./visits.js";

/** @import {Place} from "./link.js" */
/** @import {Example, Greeting, Settings} from "./protocol.js" */

/** Browsers limit how often the address may change. */
const LINK_DELAY_MS = 400;
/** Most runs are in before this, and so cause no flicker. */
const DIM_DELAY_MS = 300;
const MOST_SOURCE = 1 << 20;
const examples = /** @type {HTMLSelectElement} */ (byId("examples"));
const summary = /** @type {HTMLDialogElement} */ (byId("summary"));

/** @type {Greeting | undefined} */
let greeting;
/** Counts the programs that have been opened. */
let program = 0;
/** Whether the open program comes from the file that is served. */
let served = false;
/** Whether it has been edited here since it was opened. */
let isEdited = false;
let isNewConnection = false;
let hasChart = false;
/**
 * The moves and the step that a link has asked for, until its run is there.
 * @type {Place | undefined}
 */
let linkedPlace;
let linkTimer = 0;
let dimTimer = 0;

const current = () => ({ text: editor.text().toWellFormed(), served, ...settings.current() });

function fragment() {
  const place = { outcome: search.shown(), moves: driver.moves(), step: timeline.chosenStep() };
  return toFragment({ ...current(), ...(linkedPlace ?? (isOutdated() ? { moves: [] } : place)) });
}

/** An address with no fragment stands for the file as it is, so that a reload shows its saves. */
function updateAddress() {
  history.replaceState(null, "", served && !isEdited ? "/" : fragment());
}

function updateAddressSoon() {
  clearTimeout(linkTimer);
  linkTimer = setTimeout(updateAddress, LINK_DELAY_MS);
}

/** @param {boolean} [seeded] Whether to show the run of the seed, even if another one fails. */
function run(seeded = false) {
  if (!isOutdated()) dimTimer = setTimeout(() => document.body.classList.add("dimmed"), DIM_DELAY_MS);
  document.body.classList.add("outdated");
  clearTimeout(linkTimer);
  linkedPlace = undefined;
  search.expectRun(!seeded);
  const edit = editor.nextEdit();
  if (new Blob([editor.text()]).size > MOST_SOURCE) return void notify("The page takes programs of up to 1 MiB.");
  ask("run", { ...current(), edit, program, seeded });
  timeline.requestMoment();
  updateAddressSoon();
}

/**
 * The programs in the menu: the served file, and then the examples.
 * @returns {Example[]}
 */
const offered = () => (greeting ? [...(greeting.file ? [greeting.file] : []), ...greeting.examples] : []);

/** @type {(opened: Partial<Settings> & {text: string, name?: string}, isServed: boolean) => void} */
function open(opened, isServed) {
  editor.open(opened.text);
  settings.open(opened);
  served = isServed;
  isEdited = false;
  examples.selectedIndex = 1 + offered().findIndex(({ text }) => text === opened.text);
  rename(opened.name ?? offered()[examples.selectedIndex - 1]?.name ?? "program.par");
  timeline.moveToEnd();
  graph.forgetProgram();
  tabs.forgetProgram();
}

/** @param {Example} example */
function openExample(example) {
  const isServed = example === greeting?.file;
  program += 1;
  open({ ...example, library: example.library || greeting?.library, uncall: isServed && greeting?.uncall }, isServed);
  run();
}

/** Opens the program in the address, and tells whether there was one. */
function openLink() {
  try {
    const linked = fromFragment(location.hash);
    if (!linked) return false;
    program += 1;
    open(linked, linked.served && Boolean(greeting?.file));
    run(linked.outcome !== 0);
    search.loadWhenFound(linked.outcome);
    linkedPlace = { outcome: linked.outcome, moves: linked.moves, step: linked.step };
    isEdited = true;
    return true;
  } catch {
    notify("The link is damaged: perhaps only a part of it was copied.");
    return false;
  }
}

/** Once the run of a link is there, makes its moves, and then goes to its step. */
function goToLinkedPlace() {
  if (!linkedPlace || !hasChart || search.isLoading()) return;
  if (linkedPlace.moves.length > driver.moves().length) {
    hasChart = false;
    return driver.drive(linkedPlace.moves);
  }
  timeline.goTo(linkedPlace.step ?? Infinity);
  linkedPlace = undefined;
}

/** @param {boolean} [seeded] */
function change(seeded) {
  isEdited = true;
  if (offered()[examples.selectedIndex - 1]?.text !== editor.text()) examples.selectedIndex = 0;
  notify("");
  run(seeded);
}

/** The browser's Back button then leads to what was typed. */
function keepEditsInHistory() {
  notify(isEdited ? "The browser's Back button leads to what you had before." : "");
  if (!isEdited) return;
  updateAddress();
  history.pushState(null, "");
}

function fillMenu() {
  const option = (/** @type {Example} */ { name, summary, fault }) => html("option", { value: name, title: summary ?? "" }, fault ? `${name} (${fault})` : name);
  const topics = Map.groupBy(offered(), ({ topic }) => topic ?? "your file");
  const groups = [...topics].map(([label, members]) => html("optgroup", { label }, ...members.map(option)));
  const selected = examples.selectedIndex;
  replace(examples, [html("option", { disabled: true }, "Examples…"), ...groups]);
  examples.selectedIndex = selected;
}

// The server greets each new connection, and greets again whenever the served file is saved.
on("greeting", (answer) => {
  const old = greeting;
  greeting = answer;
  fillMenu();
  const isSaved = served && answer.file && answer.file.text !== old?.file?.text;
  if (!old) {
    settings.open({ seed: answer.seed });
    if (!openLink()) openExample(offered()[0]);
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

on("opened", (opened) => {
  keepEditsInHistory();
  program = opened.program;
  open(opened, false);
  isEdited = true;
  if (opened.edit === null) return run();
  editor.setEdit(opened.edit);
  linkedPlace = undefined;
  search.expectRun(false);
  timeline.requestMoment();
});
on("outcome", (outcome) => {
  hasChart = false;
  document.body.classList.remove("no-run");
  if (!editor.isCurrent(outcome)) return;
  clearTimeout(dimTimer);
  document.body.classList.remove("outdated", "dimmed");
});
on("chart", () => {
  hasChart = !isOutdated();
  goToLinkedPlace();
});
on("explored", goToLinkedPlace);
on("moment", updateAddressSoon);
on("trouble", ({ message }) => notify(message));

examples.addEventListener("change", () => {
  keepEditsInHistory();
  openExample(offered()[examples.selectedIndex - 1]);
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
byId("show-summary").addEventListener("click", () => summary.showModal());
byId("hide-summary").addEventListener("click", () => summary.close());
editor.listen("edit", () => change());
settings.listen("change", () => change());
settings.listen("seed", () => change(true));
window.addEventListener("hashchange", () => {
  if (!openLink() && greeting?.file) openExample(greeting.file);
});
connectFiles(editor.text, (name, content) => {
  notify("");
  ask("upload", { name, content, edit: editor.unusedEdit(), program: program + 1 });
});

connect((trouble) => {
  isNewConnection = trouble === null;
  // A new connection knows nothing of the last good run.
  if (isNewConnection) document.body.classList.add("no-run");
  notify(trouble ?? "");
});
