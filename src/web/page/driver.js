// Being the scheduler: the user's moves, which change the run from the present step on.

import { byId, isOutdated, prose, replace } from "./dom.js";
import { ask, on } from "./socket.js";
import { moveToEnd, present, stopPlaying } from "./timeline.js";

/** @import {Action, Move} from "./protocol.js" */

const INVITATION = "You can be the scheduler: go back to any step, and step a process.";

/** @type {Move[]} */
let made = [];
/**
 * The moves that are on their way. The next ones wait for their answer, since that says which step it is then.
 * @type {Move[] | undefined}
 */
let sent;
/** @type {Action[]} */
let waiting = [];

/** The moves that have made the run that is shown. */
export const moves = () => made;

/** @param {Move[]} given */
export function drive(given) {
  sent = given;
  stopPlaying();
  moveToEnd();
  ask("drive", { moves: given });
}

/** @param {Action} action */
export function act(action) {
  if (isOutdated()) return;
  if (sent) waiting.push(action);
  else drive([{ step: present(), ...action }]);
}

byId("finish").addEventListener("click", () => act({ action: "finish" }));

on("outcome", ({ schedules }) => {
  made = [];
  sent = undefined;
  waiting = [];
  byId("finish").hidden = !schedules;
  byId("driving").className = "aside";
  byId("driving").textContent = schedules ? INVITATION : "";
});

on("driven", ({ refusal }) => {
  made = [...made, ...(sent ?? [])];
  byId("driving").className = refusal ? "warning" : "aside";
  replace(byId("driving"), prose(refusal ?? "You are the scheduler."));
});

on("chart", () => {
  sent = undefined;
  const next = waiting.shift();
  if (next) queueMicrotask(() => act(next));
});
