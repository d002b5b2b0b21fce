// The processes at the present step: their frames, what they have in hand, and the buttons that step them.

import { badge, binding, button, byId, html, prose, replace, reveal } from "./dom.js";
import { act } from "./driver.js";
import { hue } from "./hues.js";
import { on } from "./socket.js";
import { goTo } from "./timeline.js";

/** @import {Frame, Moment, Process, Schedule} from "./protocol.js" */

/** With more processes than this, only process 0 and the current one show their frames. */
const MOST_EXPANDED = 4;
/** A choice among more values than this has a field, and no buttons. */
const MOST_CHOICES = 8n;

/**
 * The values of the moment that was shown before, so that changes can be marked.
 * @type {Map<string, string>}
 */
let before = new Map();
/** @type {Map<string, string>} */
let now = new Map();
/** @type {Schedule | undefined} */
let schedule;
let hasSchedules = false;

/** @type {(frame: Frame, key: string) => HTMLElement} */
function frame({ call, line, variables, held }, key) {
  const rows = variables.map(([name, value]) => {
    const place = `${key} ${name}`;
    now.set(place, value);
    return binding([name, value], { class: before.has(place) && before.get(place) !== value ? "changed" : "" });
  });
  const title = call ? [html("div", { class: "call" }, html("code", {}, call), html("span", { class: "aside" }, line ? `line ${line}` : ""))] : [];
  return html("div", { class: call ? "frame" : "frame outermost" }, ...title, ...rows, ...inHand(held));
}

/** @param {Frame["held"]} held */
const inHand = (held) =>
  held.map((entry) => html("div", { class: "held", title: "It has this value, and has not used it yet" }, "in hand: ", binding(entry)));

/** @type {(process: string, range: [string, string]) => HTMLElement} */
function choices(process, [low, high]) {
  const pick = (/** @type {string} */ value) => act({ action: "step", process, value });
  const span = BigInt(high) - BigInt(low);
  if (span < MOST_CHOICES) {
    const values = Array.from({ length: Number(span) + 1 }, (_, index) => String(BigInt(low) + BigInt(index)));
    return html("div", { class: "choices" }, "chooses", ...values.map((value) => button(() => pick(value), {}, value)));
  }
  const field = /** @type {HTMLInputElement} */ (html("input", { type: "number", min: low, max: high, value: low, "aria-label": "The value" }));
  return html("div", { class: "choices" }, `${low} to ${high}:`, field, button(() => pick(field.value), {}, "Choose"));
}

/** @type {(process: Process, step: number) => HTMLElement[]} */
function controls({ process, able, state }, step) {
  if (!hasSchedules) return [];
  const last = schedule?.rows.findLast((row) => row.shared && row.process === process && row.step < step);
  const undo = () => last && act({ action: "undo", process, from: last.step });
  const undoing = { class: "undo", "aria-label": `Roll process ${process} back`, title: last ? `Undo "${last.text}", and what depends on it` : "It has nothing to undo" };
  const stepping = { class: "step", "aria-label": `Step process ${process}`, "aria-disabled": !able, title: able ? "Let it make its next shared access" : `It ${state.replaceAll("`", "")}` };
  return [button(undo, { ...undoing, "aria-disabled": !last }, "↶"), button(() => able && act({ action: "step", process }), stepping, "Step")];
}

/** @type {(one: Process, moment: Moment) => HTMLElement} */
function card(one, moment) {
  const { process, daemon, line, state, frames, omitted } = one;
  const isCurrent = process === moment.process;
  const isExpanded = isCurrent || process === "0" || moment.processes.length <= MOST_EXPANDED;
  const words = [daemon && "daemon", line ? `line ${line}` : state.replace("waits for its branches", "in a par")].filter(Boolean).join(", ");
  const title = button(() => goTo(moment.step, process), { class: "title", "aria-pressed": isCurrent }, badge(process), words);
  const shown = frames.map((each, index) => frame(each, `${process} ${index && index + omitted} ${each.call?.split("(")[0]}`));
  if (omitted) shown.splice(1, 0, html("div", { class: "aside" }, `… ${omitted} more calls`));
  return html(
    "li",
    { class: hue(process), "data-process": process },
    html("div", { class: "controls" }, title, ...controls(one, moment.step)),
    ...(line && state !== "is ready" ? [html("p", { class: "waiting" }, ...prose(state))] : []),
    ...(one.choices && hasSchedules ? [choices(process, one.choices)] : []),
    ...(isExpanded ? shown : inHand(frames.flatMap(({ held }) => held))),
  );
}

on("outcome", ({ schedules }) => {
  now.clear();
  hasSchedules = schedules;
});

on("chart", (chart) => (schedule = chart.schedule));

on("moment", (moment) => {
  before = now;
  now = new Map();
  const list = byId("processes");
  replace(list, moment.processes.map((one) => card(one, moment)));
  const current = list.querySelector("[aria-pressed=true]")?.closest("li");
  // While the user clicks among the processes, they must not move away under the pointer.
  if (current && !list.matches(":hover")) reveal(list, current.lastElementChild ?? current, 8);
});
