// How the run ended, and what it printed.

import { binding, byId, replace } from "./dom.js";
import { on } from "./socket.js";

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

on("outcome", (outcome) => {
  const { status, message, line, work } = outcome;
  const steps = work ? work.executed + work.reused : 0;
  byId("status").className = status;
  byId("status").textContent = message ? `${line ? `Line ${line}: ` : ""}${message}` : "Finished";
  byId("work").textContent =
    outcome.found !== undefined
      ? `outcome ${outcome.found + 1} of the search`
      : work?.reused
        ? `${Math.floor((100 * work.reused) / steps)}% reused`
        : "";
  output = outcome.output;
  byId("printed").textContent = output;
  byId("unprinted").textContent = "";
  replace(
    byId("vars"),
    outcome.vars.map((it) => binding(it)),
  );
});

on("moment", (moment) => split(moment.printed));
