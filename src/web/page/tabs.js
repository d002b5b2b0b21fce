// The tabs of the views. A program opens on the one that suits it, and a new failure on its schedule.

import { byId, fill } from "./dom.js";
import { on } from "./socket.js";

const tabs = [...byId("tabs").querySelectorAll("button")];
let isNewProgram = true;
let lastKey = "";

/** Has the next run choose its tab. */
export function forgetProgram() {
  isNewProgram = true;
}

/** @param {HTMLElement} chosen */
function choose(chosen) {
  for (const tab of tabs) {
    fill(tab, { "aria-selected": tab === chosen, tabindex: tab === chosen ? 0 : -1 });
    byId(tab.getAttribute("aria-controls") ?? "").hidden = tab !== chosen;
  }
  byId("views").dispatchEvent(new Event("change"));
}

for (const tab of tabs) tab.addEventListener("click", () => choose(tab));

byId("tabs").addEventListener("keydown", (event) => {
  const move = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!move) return;
  const shown = tabs.filter((tab) => !tab.hidden);
  const next = shown[(shown.findIndex((tab) => tab === event.target) + move + shown.length) % shown.length];
  choose(next);
  next.focus();
});

on("outcome", ({ language, schedules, key }) => {
  const wasShown = !byId("tab-schedule").hidden;
  for (const name of ["schedule", "outcomes", "races"]) byId(`tab-${name}`).hidden = !schedules;
  byId("tab-inverse").hidden = language !== "roopl";
  const selected = tabs.find((tab) => tab.ariaSelected === "true");
  const isNewOutcome = key !== undefined && key !== lastKey;
  if (isNewProgram || selected?.hidden || wasShown !== schedules || (isNewOutcome && selected !== byId("tab-objects"))) {
    choose(byId(schedules ? "tab-schedule" : "tab-objects"));
  }
  isNewProgram = false;
  lastKey = key ?? "";
});

choose(tabs[0]);
