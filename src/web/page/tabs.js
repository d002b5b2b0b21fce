// The tabs of the views. Each language opens on the one that suits it.

import { byId, fill } from "./dom.js";
import { on } from "./socket.js";

const tabs = [...byId("tabs").querySelectorAll("button")];
let language = "";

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

on("outcome", (outcome) => {
  if (outcome.language === language) return;
  language = outcome.language;
  byId("tab-schedules").hidden = byId("seed-label").hidden = language !== "par";
  byId("tab-inverse").hidden = language !== "roopl";
  choose(byId(language === "par" ? "tab-schedules" : "tab-objects"));
});

choose(tabs[0]);
