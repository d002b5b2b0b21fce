// The moments at which the line with the cursor ran.

import { button, byId, count, grouped, html, isOutdated, replace } from "./dom.js";
import * as editor from "./editor.js";
import { hue } from "./hues.js";
import { ask, on } from "./socket.js";
import { goTo, mark } from "./timeline.js";

/** @import {Visits} from "./protocol.js" */

/** The list of a long run is asked for once the timeline has been at rest for so long. */
const REST_MS = 200;
const SHORT_RUN = 100_000;
/** @type {Visits | undefined} */
let visits;
let step = 0;
let timer = 0;

function request() {
  if (editor.line() && !isOutdated()) ask("visits", { line: editor.line() });
}

function draw() {
  const say = (/** @type {string} */ words) => html("span", { class: "aside" }, words);
  if (!visits) return replace(byId("visits"), [say("Put the cursor on a line to see when it ran.")]);
  const { line, listed } = visits;
  const part = listed.length < visits.count ? `. From number ${grouped(listed[0].number)}` : "";
  const words = visits.count ? `Line ${line} ran ${count(visits.count, "time")}${part}, at step` : `No statement that ran begins on line ${line}.`;
  const choices = listed.map((visit) =>
    button(
      () => goTo(visit.step, visit.process),
      { class: hue(visit.process ?? "0"), "aria-current": visit.step === step, title: `process ${visit.process ?? "…"}` },
      grouped(visit.step),
    ),
  );
  replace(byId("visits"), [say(words), ...choices]);
}

editor.listen("line", request);

on("chart", ({ steps }) => {
  visits = undefined;
  clearTimeout(timer);
  timer = setTimeout(request, steps > SHORT_RUN ? REST_MS : 0);
  if (!editor.line()) draw();
});

on("visits", (answer) => {
  visits = answer;
  mark(answer.marks);
  draw();
});

on("moment", (moment) => {
  step = moment.step;
  if (!visits) return;
  draw();
  clearTimeout(timer);
  const first = visits.listed.at(0);
  const last = visits.listed.at(-1);
  if (!first || !last) return;
  // The list is a window on all visits, and is fetched again when the present step leaves it.
  const needsEarlier = first.number > 1 && step <= first.step;
  const needsLater = last.number < visits.count && step >= last.step;
  if (needsEarlier || needsLater) timer = setTimeout(request, REST_MS);
});
