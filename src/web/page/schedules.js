// The races of this run, and the outcomes of all schedules.

import { badge, button, byId, count, fill, html, isOutdated, replace } from "./dom.js";
import { ask, on } from "./socket.js";
import { goTo, moveToEnd, requestMoment } from "./timeline.js";

/** @import {Access, Ending, Explored, Race} from "./protocol.js" */

const explore = byId("explore");
let isSearching = false;
/** @type {number | undefined} */
let loaded;
/**
 * The outcome that a link has asked for, until it is loaded.
 * @type {number | undefined}
 */
let wanted;

/** The index of the outcome that is shown, if the run comes from a search. */
export const shown = () => loaded;

/**
 * Has the next run followed by a search, and this outcome of it loaded.
 * @param {number | undefined} index
 */
export function loadAfterRun(index) {
  wanted = index;
}

/** @type {(searching: boolean, verdict: string) => void} */
function announce(searching, verdict) {
  isSearching = searching;
  explore.textContent = searching ? "Stop" : "Explore";
  byId("verdict").textContent = verdict;
}

/** @param {number} index */
function load(index) {
  ask("load", { index });
  moveToEnd();
  requestMoment();
}

/** @param {Explored} explored */
function verdict({ outcomes, count: total, states, gap, endless }) {
  const failures = outcomes.some(({ status }) => status !== "finished" && status !== "limit");
  return [
    `${count(total, "outcome")}${failures ? "" : " and no failure"}, in ${count(states, "state")}.`,
    gap ? `Not every schedule was covered: ${gap}.` : "Every schedule was covered.",
    endless ? "Under some schedule a process loops for ever." : "",
    total > outcomes.length ? `The first ${outcomes.length} are listed.` : "",
  ].join(" ");
}

/** @type {(ending: Ending, index: number) => HTMLElement} */
function outcome({ status, message, line, vars, output }, index) {
  const values = vars.map(([name, value]) => `${name} = ${value}`);
  const words = message ? `${line ? `line ${line}: ` : ""}${message.replace(`${status}: `, "")}` : values.join(", ");
  const all = [words, output && `prints ${JSON.stringify(output)}`].filter(Boolean).join("; ");
  const label = html("span", { class: status }, status);
  return html("li", {}, button(() => load(index), { title: all }, label, html("code", {}, all)));
}

/** @param {Access} access */
const side = ({ process, operation, line, step }) =>
  button(() => goTo(step, process), { title: `Go to step ${step}` }, badge(process), ` ${operation} on line ${line}`);

/** @param {Race} race */
const race = ({ variable, first, second }) => html("li", {}, html("code", {}, variable), side(first), side(second));

explore.addEventListener("click", () => {
  if (isOutdated()) return;
  ask(isSearching ? "stop" : "explore");
  announce(!isSearching, isSearching ? "Stopped." : "Trying every schedule…");
});

on("explored", (explored) => {
  announce(false, verdict(explored));
  replace(byId("outcomes"), explored.outcomes.map(outcome));
  if (wanted !== undefined) load(wanted);
  wanted = undefined;
});

on("errors", () => {
  if (isSearching) announce(false, "Stopped.");
});

on("outcome", ({ found }) => {
  loaded = found;
  if (found === undefined) {
    announce(false, "Tries every schedule, and lists what can come of them.");
    replace(byId("outcomes"), []);
  }
  for (const [index, choice] of byId("outcomes").querySelectorAll("button").entries()) {
    fill(choice, { "aria-current": index === found });
  }
});

on("chart", ({ races }) => {
  replace(byId("races"), races.map(race));
  if (wanted !== undefined && !isSearching) explore.click();
});
