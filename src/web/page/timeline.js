// Moving through the run, by pointer, button and key, and playing it.

import { byId, fill, grouped } from "./dom.js";
import { assignHues } from "./hues.js";
import { Lanes } from "./lanes.js";
import { ask, on } from "./socket.js";

/** @import {Chart, Visits} from "./protocol.js" */

/** A move that is answered within so long is drawn in one frame, needle and all. */
const NEEDLE_DELAY_MS = 30;
const PLAY_INTERVAL_MS = 550;
/** A run with no table is played in about so many moves. */
const PLAY_MOVES = 200;
/** The zoom ends at so many steps, or at this part of the run, which is as fine as the chart gets. */
const FEWEST_STEPS = 10;
const SMALLEST_PART = 1 / 256;
const slider = byId("slider");

/** @type {Chart | undefined} */
let chart;
/** @type {Lanes | undefined} */
let lanes;
/** @type {Visits["marks"]} */
let marks = {};
/** The step last asked for. At the end of a run it stays at the end of the next. */
let target = Infinity;
/** The part of the run that the lanes show. */
let view = { from: 0, length: Infinity };
let needleTimer = 0;
let playTimer = 0;

const steps = () => chart?.steps ?? 0;
export const present = () => Math.min(target, steps());
/** The present step, unless it is the end. */
export const chosenStep = () => (target < steps() ? target : undefined);

function moveNeedle() {
  clearTimeout(needleTimer);
  needleTimer = 0;
  const isInView = present() >= view.from && present() <= view.from + view.length;
  if (!isInView) zoom(1);
  lanes?.moveNeedle(present());
}

/** @type {(step: number, process?: string | null) => void} */
function move(step, process) {
  target = step >= steps() ? Infinity : Math.max(0, step);
  needleTimer ||= setTimeout(moveNeedle, NEEDLE_DELAY_MS);
  requestMoment(process);
}

/**
 * @param {number} step
 * @param {string | null} [process] The one to make current, if not the next to move.
 */
export function goTo(step, process) {
  stopPlaying();
  move(step, process);
}

/**
 * Asks for the moment at the needle. Sent right after a run is asked for, it is answered with it.
 * @param {string | null} [process]
 */
export function requestMoment(process) {
  ask("goto", { step: Math.min(target, Number.MAX_SAFE_INTEGER), process });
}

/** Has the next run open at its end, with all of it in view. */
export function moveToEnd() {
  target = Infinity;
  view = { from: 0, length: Infinity };
}

/** @param {Visits["marks"]} given */
export function mark(given) {
  marks = given;
  lanes?.mark(marks);
}

function draw() {
  if (!chart) return;
  lanes = new Lanes(chart, view.from, Math.min(view.length, chart.steps));
  lanes.moveNeedle(present());
  lanes.mark(marks);
}

/** @param {number} factor By which the part in view gets longer. The present step comes to its middle. */
function zoom(factor) {
  const length = Math.max(Math.min(view.length, steps()) * factor, FEWEST_STEPS, steps() * SMALLEST_PART);
  const from = Math.max(0, Math.min(present() - length / 2, steps() - length));
  view = length < steps() ? { from, length } : { from: 0, length: Infinity };
  draw();
}

/** @param {1 | -1} direction Gives the step of the nearest row of the schedule that way. */
function nearestRow(direction) {
  const all = chart?.schedule.rows.filter(({ shared }) => shared).map(({ step }) => step) ?? [];
  if (all.length === 0 || (chart?.schedule.cut && present() < all[0])) {
    return present() + direction * Math.ceil(steps() / PLAY_MOVES);
  }
  return direction > 0 ? (all.find((step) => step > present()) ?? Infinity) : (all.findLast((step) => step < present()) ?? 0);
}

export function stopPlaying() {
  clearInterval(playTimer);
  playTimer = 0;
  byId("play").textContent = "Play";
}

/** A hang is played round its cycle for ever. */
function playOn() {
  const cycle = chart?.cycle ?? null;
  const next = nearestRow(1);
  if (next < steps() || cycle === null) move(next);
  else move(cycle);
  if (next >= steps() && cycle === null) stopPlaying();
}

function togglePlaying() {
  if (playTimer) return stopPlaying();
  if (present() === steps()) move(0);
  playTimer = setInterval(playOn, PLAY_INTERVAL_MS);
  byId("play").textContent = "Pause";
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  const element = /** @type {Element} */ (event.target);
  const isTaken = element.closest("textarea, input, select, dialog, [role=tablist], #canvas, #bytecode, #inverse");
  if (isTaken || event.altKey || event.ctrlKey || event.metaKey) return;
  const stride = event.shiftKey ? 10 : 1;
  const page = Math.ceil(steps() / 20);
  /** @type {Record<string, number>} */
  const targets = { ArrowLeft: present() - stride, ArrowRight: present() + stride };
  if (element.closest("#time, #rows")) Object.assign(targets, { ArrowUp: nearestRow(-1), ArrowDown: nearestRow(1) });
  if (element.closest("#time")) Object.assign(targets, { PageUp: present() - page, PageDown: present() + page, Home: 0, End: Infinity });
  if (event.key in targets) goTo(targets[event.key]);
  else if (event.key === " " && element === slider) togglePlaying();
  else return;
  event.preventDefault();
}

/** @param {PointerEvent} event */
function drag(event) {
  const isOnScrollbar = event.target === slider && event.offsetX > slider.clientWidth;
  if (event.type === "pointerdown" && event.button === 0 && !isOnScrollbar) slider.setPointerCapture(event.pointerId);
  if (lanes && slider.hasPointerCapture(event.pointerId)) goTo(lanes.stepAt(event.clientX));
}

const buttons = { "to-start": -Infinity, back: -1, forward: 1, "to-end": Infinity };
for (const [id, stride] of Object.entries(buttons)) byId(id).addEventListener("click", () => goTo(present() + stride));
byId("play").addEventListener("click", togglePlaying);
byId("widen").addEventListener("click", () => zoom(2));
byId("narrow").addEventListener("click", () => zoom(0.5));
document.addEventListener("keydown", onKey);
slider.addEventListener("pointerdown", drag);
slider.addEventListener("pointermove", drag);
slider.addEventListener("wheel", (event) => {
  if (!event.ctrlKey) return;
  event.preventDefault();
  zoom(event.deltaY < 0 ? 0.8 : 1.25);
});
new ResizeObserver(() => requestAnimationFrame(draw)).observe(slider);

on("outcome", () => {
  stopPlaying();
  byId("step").textContent = "Charting the run…";
  slider.ariaBusy = "true";
});

on("chart", (answer) => {
  chart = answer;
  marks = {};
  assignHues(answer.lanes.map(({ process }) => process));
  zoom(1);
});

on("moment", ({ step, process, line }) => {
  moveNeedle();
  lanes?.reveal(process);
  const words = `Step ${grouped(step)} of ${grouped(steps())}`;
  const spoken = line ? `${words}, process ${process}, line ${line}` : words;
  fill(slider, { "aria-valuenow": step, "aria-valuemax": steps(), "aria-valuetext": spoken, "aria-busy": false });
  byId("step").textContent = words;
});
