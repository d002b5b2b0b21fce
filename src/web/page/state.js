// The processes, variables and stacks at the present step.

import { badge, binding, button, byId, html, hue, replace } from "./dom.js";
import { on } from "./socket.js";
import { goTo } from "./timeline.js";

/** @import {Moment} from "./protocol.js" */

/**
 * The variables of the moment that was shown before, so that changes can be marked.
 * @type {Map<string, string>}
 */
let before = new Map();

/** @param {Moment} moment */
function processes(moment) {
  return moment.processes.map(({ process, daemon, line, state }) => {
    const words = [daemon && "daemon", line && `line ${line}`, (state !== "is ready" || !line) && state].filter(Boolean).join(", ");
    const attributes = { class: hue(process), "aria-pressed": process === moment.process };
    return html("li", {}, button(() => goTo(moment.step, process), attributes, badge(process), words));
  });
}

/** @param {Moment["values"]} entries */
const stack = (entries) =>
  entries.map(([entry, path]) => html("li", {}, entry, html("span", { class: "aside", title: path }, path)));

on("outcome", () => before.clear());

on("moment", (moment) => {
  const variables = moment.variables.map(([name, value]) =>
    binding([name, value], { class: before.has(name) && before.get(name) !== value ? "changed" : "" }),
  );
  before = new Map(moment.variables);
  byId("calls").textContent = moment.calls.length ? `in ${moment.calls[0]}` : "";
  byId("calls").title = moment.calls.join("\n");
  replace(byId("processes"), processes(moment));
  replace(byId("variables"), variables);
  replace(byId("values"), stack(moment.values));
  replace(byId("labels"), stack(moment.labels));
});
