// Moving through the run, by pointer, button and key.

import { byId, fill, grouped } from "./dom.js";
import { Lanes } from "./lanes.js";
import { ask, on } from "./socket.js";

/** @import {Chart, Visits} from "./protocol.js" */

/** A move that is answered within so long is drawn in one frame, needle and all. */
const NEEDLE_DELAY_MS = 30;
const slider = byId("slider");
/** @type {Chart} */
let chart = { steps: 0, lanes: [], crowded: false, races: [] };
/** @type {Lanes | undefined} */
let lanes;
/** @type {Visits["marks"]} */
let marks = {};
/** The step last asked for. At the end of a run it stays at the end of the next. */
let target = Infinity;
let needleTimer = 0;

const present = () => Math.min(target, chart.steps);

function moveNeedle() {
  clearTimeout(needleTimer);
  needleTimer = 0;
  lanes?.moveNeedle(present());
}

/**
 * @param {number} step
 * @param {string | null} [process] Whose variables to show, if not those of the next to move.
 */
export function goTo(step, process) {
  target = step >= chart.steps ? Infinity : Math.max(0, step);
  needleTimer ||= setTimeout(moveNeedle, NEEDLE_DELAY_MS);
  requestMoment(process);
}

/**
 * Asks for the moment at the needle. Sent right after a run is asked for, it is answered with it.
 * @param {string | null} [process]
 */
export function requestMoment(process) {
  ask("goto", { step: Math.min(target, Number.MAX_SAFE_INTEGER), process });
}

/** Has the next run open at its end. */
export function moveToEnd() {
  target = Infinity;
}

/** @param {Visits["marks"]} given */
export function mark(given) {
  marks = given;
  lanes?.mark(marks);
}

function draw() {
  if (chart.lanes.length === 0) return;
  lanes = new Lanes(chart);
  lanes.moveNeedle(present());
  lanes.mark(marks);
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  const element = /** @type {Element} */ (event.target);
  const isTaken = element.closest("textarea, input, select, [role=tablist], #canvas, #bytecode, #inverse");
  if (isTaken || event.altKey || event.ctrlKey || event.metaKey) return;
  const stride = event.shiftKey ? 10 : 1;
  const page = Math.ceil(chart.steps / 20);
  /** @type {Record<string, number>} */
  const moves = { ArrowLeft: -stride, ArrowRight: stride };
  if (element.closest("#time")) Object.assign(moves, { PageUp: -page, PageDown: page, Home: -Infinity, End: Infinity });
  if (!(event.key in moves)) return;
  event.preventDefault();
  goTo(present() + moves[event.key]);
}

/** @param {PointerEvent} event */
function drag(event) {
  const isOnScrollbar = event.target === slider && event.offsetX > slider.clientWidth;
  if (event.type === "pointerdown" && event.button === 0 && !isOnScrollbar) slider.setPointerCapture(event.pointerId);
  if (lanes && slider.hasPointerCapture(event.pointerId)) goTo(lanes.stepAt(event.clientX));
}

const buttons = { "to-start": -Infinity, back: -1, forward: 1, "to-end": Infinity };
for (const [id, move] of Object.entries(buttons)) byId(id).addEventListener("click", () => goTo(present() + move));
document.addEventListener("keydown", onKey);
slider.addEventListener("pointerdown", drag);
slider.addEventListener("pointermove", drag);
new ResizeObserver(() => requestAnimationFrame(draw)).observe(slider);

on("outcome", () => {
  byId("step").textContent = "Charting the run…";
  slider.ariaBusy = "true";
});

on("chart", (answer) => {
  chart = answer;
  marks = {};
  draw();
});

on("moment", ({ step, process, line, choice }) => {
  moveNeedle();
  const words = `Step ${grouped(step)} of ${grouped(chart.steps)}`;
  const spoken = line ? `${words}, process ${process}, line ${line}` : words;
  fill(slider, { "aria-valuenow": step, "aria-valuemax": chart.steps, "aria-valuetext": spoken, "aria-busy": false });
  byId("step").textContent = words;
  byId("choice").textContent = choice === null ? "" : `The next step chooses ${choice}`;
  const sides = chart.races.flatMap(({ variable, first, second }) => [
    { variable, own: first, other: second },
    { variable, own: second, other: first },
  ]);
  const race = sides.find(({ own }) => own.step === step);
  byId("happening").textContent = race
    ? `Race on ${race.variable}: the ${race.own.operation} that ${race.own.process} is about to make, ` +
      `and a ${race.other.operation} by ${race.other.process} on line ${race.other.line}`
    : "";
});
