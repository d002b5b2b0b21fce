// How the run ended, and what it printed.

import { binding, byId, replace } from "./dom.js";
import { on } from "./socket.js";

/** @import {Outcome} from "./protocol.js" */

let output = "";

/**
 * What is printed after the present step is shown faintly.
 * @param {number} printed
 */
function split(printed) {
  if (byId("printed").textContent === output.slice(0, printed) && printed > 0) return;
  byId("printed").textContent = output.slice(0, printed);
  byId("unprinted").textContent = output.slice(printed);
}

/**
 * Where a run came from: a search, or in part from earlier runs.
 * @param {Outcome} outcome
 */
function origin({ found, work }) {
  if (found !== undefined) return `outcome ${found + 1} of the search`;
  if (!work?.reused) return "";
  return `${Math.floor((100 * work.reused) / (work.executed + work.reused))}% reused`;
}

on("outcome", (outcome) => {
  const { status, message, line } = outcome;
  byId("status").className = status;
  byId("status").textContent = message ? `${line ? `Line ${line}: ` : ""}${message}` : "Finished";
  byId("work").textContent = origin(outcome);
  output = outcome.output;
  byId("printed").textContent = output;
  byId("unprinted").textContent = "";
  replace(
    byId("vars"),
    outcome.vars.map((variable) => binding(variable)),
  );
});

on("moment", (moment) => split(moment.printed));
