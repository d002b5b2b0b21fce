// How the run ended, and what it printed.

import { binding, button, byId, html, prose, replace } from "./dom.js";
import { showLine } from "./editor.js";
import { on } from "./socket.js";
import { goTo } from "./timeline.js";

/** @import {Ending, Outcome} from "./protocol.js" */

let output = "";

/**
 * What is printed after the present step is shown faintly.
 * @param {number} printed
 */
function split(printed) {
  if (byId("printed").textContent === output.slice(0, printed) && printed > 0) return;
  byId("printed").textContent = output.slice(0, printed);
  byId("unprinted").textContent = output.slice(printed);
  const box = byId("output");
  box.scrollTop = byId("printed").getBoundingClientRect().height - box.clientHeight;
}

/**
 * Where a run came from.
 * @param {Outcome} outcome
 */
function source({ origin, work }) {
  if (origin !== "seed") return origin === "search" ? "found by the search" : "from a recording";
  if (!work?.reused) return "";
  return `${Math.floor((100 * work.reused) / (work.executed + work.reused))}% reused from the last run`;
}

/** @param {number} line */
function goToFailure(line) {
  goTo(Infinity);
  showLine(line);
}

/** @param {Ending} ending */
function show({ status, message, line, values, vars, output: printed }) {
  const where = line && message ? [button(() => goToFailure(line), { class: "link" }, `Line ${line}`), ": "] : [];
  const words = message ?? (status === "unfinished" ? "This run has not ended yet." : "This run finishes.");
  byId("status").className = status;
  replace(byId("status"), [...where, ...prose(words), ...(values ? [html("span", { class: "values" }, ...prose(` (${values})`))] : [])]);
  replace(byId("vars"), vars.map((variable) => binding(variable)));
  output = printed;
  byId("output").hidden = output === "";
  byId("printed").textContent = output;
  byId("unprinted").textContent = "";
}

on("outcome", (outcome) => {
  show(outcome);
  byId("work").textContent = source(outcome);
});
on("driven", (ending) => {
  show(ending);
  byId("work").textContent = "scheduled by you";
});
on("moment", (moment) => split(moment.printed));
