// The search of all schedules: its verdict, which is always in view, and its outcomes.

import { button, byId, count, fill, grouped, html, isOutdated, prose, replace } from "./dom.js";
import { isCurrent } from "./editor.js";
import { ask, on } from "./socket.js";
import { moveToEnd, requestMoment } from "./timeline.js";

/** @import {Explored, Found, Outcome} from "./protocol.js" */

/** @type {Explored | undefined} */
let explored;
/** @type {Outcome | undefined} */
let run;
let isSearching = false;
let isDriven = false;
/** Whether a failure is to be shown as soon as one is found. */
let followsFailure = true;
/**
 * The outcome that a link has asked for, until the search has found it.
 * @type {number | undefined}
 */
let wanted;
let isAwaitingRun = false;

const isFailure = (/** @type {string} */ status) => !["finished", "limit", "unfinished"].includes(status);

/** The index of the outcome that is shown, if the run comes from the search. */
export function shown() {
  const index = explored?.outcomes.findIndex(({ key }) => key === run?.key) ?? -1;
  return index < 0 ? undefined : index;
}

/** @param {boolean} follows Whether to show a failure that the search finds later. */
export function expectRun(follows) {
  followsFailure = follows;
  wanted = undefined;
  isAwaitingRun = false;
}

/** @param {number | undefined} index */
export function loadWhenFound(index) {
  wanted = index;
}

export const isLoading = () => wanted !== undefined || isAwaitingRun;

/** @param {number} index */
function load(index) {
  if (isOutdated()) return;
  followsFailure = false;
  isAwaitingRun = true;
  ask("load", { index });
  moveToEnd();
  requestMoment();
}

/** @type {(kind: "failure" | "complete" | "open", heading: string, details: string) => void} */
function announce(kind, heading, details) {
  byId("search").className = kind;
  replace(byId("verdict"), [html("strong", {}, heading), " ", ...prose(details)]);
  const canGoOn = Boolean(explored?.gap) && !isSearching;
  byId("explore").hidden = !isSearching && !canGoOn;
  byId("explore").textContent = isSearching ? "Stop" : "Search with no time limit";
  updateChoices();
}

function updateChoices() {
  const showsFailure = !isDriven && isFailure(run?.status ?? "finished");
  byId("show-failure").hidden = !explored?.failures || showsFailure;
  for (const [index, choice] of byId("outcomes").querySelectorAll("button").entries()) {
    fill(choice, { "aria-current": index === shown() && !isDriven });
  }
}

/** @param {string} [progress] */
function announceSearch(progress) {
  if (!explored) return announce("open", "Searching…", progress ?? "");
  const { outcomes, failures, states, gap } = explored;
  const covered = count(states, "state");
  let coverage = `Every schedule was tried, in ${covered}.`;
  if (isSearching) coverage = `The search goes on: ${progress ?? covered}.`;
  else if (gap) coverage = `Not every schedule was tried, in ${covered}: ${gap}.`;
  if (failures) {
    const kinds = new Set(outcomes.map(({ status }) => status).filter(isFailure));
    const share = `${grouped(failures)} of ${count(explored.count, "outcome")}`;
    announce("failure", "Some schedule fails.", `${share}: ${[...kinds].join(", ")}. ${coverage}`);
  } else if (isSearching || gap) {
    announce("open", isSearching ? "Searching…" : "Incomplete.", `No failure in ${count(explored.count, "outcome")} so far. ${coverage}`);
  } else {
    const ends = explored.count ? `There ${explored.count === 1 ? "is" : "are"} ${count(explored.count, "outcome")}.` : "None ends.";
    const hint = explored.count > 1 ? " To rule an outcome out, add an `assert`." : "";
    announce("complete", "No schedule fails.", `${ends} ${coverage}${hint}`);
  }
}

/** @type {(found: Found, index: number) => HTMLElement} */
function outcome({ status, message, line, vars, output }, index) {
  const values = vars.map(([name, value]) => `${name} = ${value}`);
  const words = message ? `${line ? `line ${line}: ` : ""}${message.replace(`${status}: `, "")}` : values.join(", ");
  const all = [words, output && `prints ${JSON.stringify(output)}`].filter(Boolean).join("; ");
  const label = html("span", { class: status }, status);
  return html("li", {}, button(() => load(index), { title: all }, label, html("code", {}, all.replaceAll("`", ""))));
}

function listOutcomes() {
  const unlisted = explored ? explored.count - explored.outcomes.length : 0;
  const rest = unlisted ? [html("li", { class: "aside" }, `… and ${grouped(unlisted)} more`)] : [];
  replace(byId("outcomes"), [...(explored?.outcomes.map(outcome) ?? []), ...rest]);
  byId("hint").textContent = (!isSearching && explored?.hint) || "";
  byId("tab-outcomes").textContent = explored ? `Outcomes (${grouped(explored.count)})` : "Outcomes";
}

byId("show-failure").addEventListener("click", () => load(0));
byId("explore").addEventListener("click", () => {
  if (isOutdated()) return;
  ask(isSearching ? "stop" : "explore");
  isSearching = true;
  announceSearch();
});

on("outcome", (outcome) => {
  const isNewVersion = outcome.edit !== run?.edit;
  run = outcome;
  isDriven = false;
  isAwaitingRun = false;
  if (!isNewVersion) return updateChoices();
  explored = undefined;
  isSearching = true;
  listOutcomes();
  announceSearch();
});

on("driven", () => {
  isDriven = true;
  followsFailure = false;
  updateChoices();
});

on("single", (answer) => {
  if (!isCurrent(answer) || !run) return;
  isSearching = false;
  wanted = undefined;
  const details = "There is no other schedule.";
  if (isFailure(run.status)) announce("failure", "The run fails.", details);
  else if (run.status === "finished") announce("complete", "The run finishes.", details);
  else announce("open", "The run was cut short.", details);
});

on("progress", (answer) => {
  if (isCurrent(answer) && isSearching) announceSearch(`${count(answer.states, "state")}, ${answer.seconds} s`);
});

on("explored", (answer) => {
  if (!isCurrent(answer)) return;
  explored = answer;
  isSearching = !answer.over;
  listOutcomes();
  announceSearch();
  if (wanted !== undefined && (answer.over || wanted < answer.failures)) {
    if (wanted !== shown() && wanted < answer.outcomes.length) load(wanted);
    wanted = undefined;
  } else if (followsFailure && answer.failures && run?.origin === "seed") {
    load(0);
  }
});

on("errors", (answer) => {
  if (!isCurrent(answer)) return;
  explored = undefined;
  isSearching = false;
  announce("open", "The program has errors.", run ? "What is shown is of the last version that had none." : "");
});
