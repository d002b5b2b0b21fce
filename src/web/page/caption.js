// What the last step did, and what the next one does.

import { badge, byId, grouped, html, replace } from "./dom.js";
import { on } from "./socket.js";

/** @import {Caption, Chart} from "./protocol.js" */

/** @type {Chart | undefined} */
let chart;

/** @type {(lead: string, caption: Caption | null, step: number) => (Node | string)[]} */
function sentence(lead, caption, step) {
  if (!caption) return [];
  const row = chart?.schedule.rows.find((row) => row.step <= step && step < row.until);
  const mark = row?.stale || row?.overwrites ? [html("span", { class: "mark" }, row.stale ? "stale" : "overwrites")] : [];
  const deeds = caption.deeds.length ? html("code", {}, caption.deeds.join(", ")) : "no read or write";
  const who = chart && chart.lanes.length > 1 ? [badge(caption.process), " "] : [];
  return [html("span", { class: "aside" }, lead), " ", ...who, caption.line ? `line ${caption.line}: ` : "", deeds, ...mark];
}

/** @param {number} step */
function race(step) {
  for (const { variable, first, second } of chart?.races ?? []) {
    const other = (first.step === step && second) || (second.step === step && first);
    if (other) return `Race on ${variable}, with a ${other.operation} by ${other.process} at step ${grouped(other.step)}`;
  }
  return "";
}

on("chart", (answer) => (chart = answer));

on("moment", ({ step, last, next }) => {
  // After steps that read and write nothing, the access before them says more.
  const access = last?.deeds.length === 0 && chart?.schedule.rows.findLast((row) => row.shared && row.until <= step);
  replace(byId("last"), access ? sentence("Last access", { ...access, deeds: [access.text] }, access.step) : sentence("Last", last, step - 1));
  replace(byId("next"), sentence("Next", next, step));
  byId("happening").textContent = race(step);
});
