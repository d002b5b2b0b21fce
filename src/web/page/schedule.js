// The run as a table with a column for each process, and the cause of its failure.

import { badge, button, byId, html, prose, replace, reveal } from "./dom.js";
import { hue } from "./hues.js";
import { drawRing } from "./ring.js";
import { on } from "./socket.js";
import { goTo } from "./timeline.js";

/** @import {Chart, Row} from "./protocol.js" */

/** A failing run with more rows than this opens with only those that explain it. */
const MOST_ROWS_AT_FIRST = 14;
/** With more processes than this, the headings have no roles. */
const MOST_COLUMNS = 4;
const onlyClues = /** @type {HTMLInputElement} */ (byId("only-clues"));

/** @type {Chart | undefined} */
let chart;
let step = 0;
/** @type {[Row, HTMLElement][]} */
let drawn = [];

/** @type {(a: string, b: string) => number} */
const byNumber = (a, b) => a.localeCompare(b, "en", { numeric: true });

/** @type {(row: Row, columns: string[]) => HTMLElement} */
function tableRow(row, columns) {
  const marks = [row.stale && "stale", row.overwrites && "overwrites"].filter((mark) => mark !== false);
  const isEnding = !row.shared && row.step === chart?.steps;
  const indent = html("span", { class: "indent" });
  indent.style.flexBasis = `${(100 * columns.indexOf(row.process)) / columns.length}%`;
  const deed = html(
    "span",
    { class: `deed ${hue(row.process)}` },
    ...(columns.length > 2 || isEnding ? [badge(row.process), " "] : []),
    ...prose(row.text),
    ...marks.map((mark) => html("span", { class: "mark" }, mark)),
  );
  const kinds = ["row", row.clue && "clue", isEnding && "ending", marks.length > 0 && "marked"];
  return button(
    () => goTo(row.step, row.process),
    { class: kinds.filter(Boolean).join(" "), "data-step": row.step, "data-process": row.process },
    html("span", { class: "numeral" }, String(row.step)),
    html("span", { class: "numeral" }, String(row.line)),
    html("span", { class: "cells" }, indent, deed),
  );
}

/** @param {string[]} columns */
function heading(columns) {
  const role = (/** @type {string} */ process) => (columns.length > MOST_COLUMNS ? "" : (chart?.schedule.roles[process] ?? ""));
  const titles = columns.map((process) => html("span", { class: "column" }, badge(process), html("code", {}, role(process))));
  const numerals = ["step", "line"].map((word) => html("span", { class: "numeral" }, word));
  return [...numerals, html("span", { class: "cells" }, ...titles)];
}

function draw() {
  if (!chart) return;
  const { schedule, cycle } = chart;
  const repeats = (/** @type {Row} */ row) => cycle !== null && row.shared && row.step >= cycle;
  const rows = schedule.rows.filter((row) => !onlyClues.checked || row.clue || repeats(row));
  const columns = [...new Set(rows.map(({ process }) => process))].sort(byNumber);
  drawn = rows.map((row) => [row, tableRow(row, columns)]);
  const part = (/** @type {(row: Row) => boolean} */ belongs) => drawn.filter(([row]) => belongs(row)).map(([, element]) => element);
  const isBefore = (/** @type {Row} */ row) => cycle === null || row.step < cycle;
  const isInLoop = (/** @type {Row} */ row) => !isBefore(row) && row.step < (chart?.steps ?? 0);
  const loop = html("div", { id: "cycle" }, html("p", {}, "↻ These steps repeat for ever"), ...part(isInLoop));
  const note = (/** @type {string} */ words) => html("p", { class: "aside" }, words);
  replace(byId("columns"), rows.length ? heading(columns) : []);
  replace(byId("rows"), [
    ...(schedule.cut && !onlyClues.checked ? [note("The earlier steps are left out.")] : []),
    ...(rows.length ? [] : [note("No process has made a shared access or a choice.")]),
    ...part(isBefore),
    ...(cycle === null ? [] : [loop]),
    ...part((row) => !isBefore(row) && !isInLoop(row)),
  ]);
  byId("rows").style.setProperty("--columns", String(Math.max(1, columns.length)));
}

/** Shades the rows that are still to come, and brings the next one into view. */
function markPresent() {
  const next = drawn.find(([row]) => row.until > step);
  for (const [row, element] of drawn) {
    element.classList.toggle("future", row.step > step);
    element.ariaCurrent = String(row === next?.[0] && row.step <= step && row.step !== chart?.steps);
  }
  const isAtEnd = step === chart?.steps;
  const element = (isAtEnd ? drawn.at(-1) : (next ?? drawn.at(-1)))?.[1];
  if (element && !byId("schedule").hidden) reveal(byId("rows"), element, 24);
}

/** @type {(cause: string | null, hasRing: boolean) => void} */
function showCause(cause, hasRing) {
  // The second line of a circular wait spells out what the ring shows.
  const [name, ...rest] = (hasRing ? cause?.replace(/:\n.*/, "") : cause)?.split(": ") ?? [];
  replace(byId("cause"), cause ? [html("strong", {}, `${name[0].toUpperCase()}${name.slice(1)}:`), ` ${rest.join(": ")}.`] : []);
}

onlyClues.addEventListener("change", () => {
  draw();
  markPresent();
});
byId("views").addEventListener("change", markPresent);

on("chart", (answer) => {
  chart = answer;
  const { rows, cause, ring } = answer.schedule;
  const canShorten = rows.some(({ clue }) => clue) && rows.some(({ clue }) => !clue);
  onlyClues.checked = canShorten && rows.length > MOST_ROWS_AT_FIRST - (ring.length ? 4 : 0);
  byId("clues-label").hidden = !canShorten;
  byId("diagnosis").hidden = !canShorten && !cause;
  showCause(cause, drawRing(ring));
  draw();
});

on("moment", (moment) => {
  step = moment.step;
  markPresent();
});
