// The bytecode in both directions, and the inverse program. They are fetched when they are shown.

import { byId, coloured, grouped, html, pieces, replace, reveal } from "./dom.js";
import { ask, on } from "./socket.js";

let isFetched = false;
/** The number of the next instruction at the present step, from 1. */
let instruction = 0;

/** Marks the next instruction, and scrolls to it. */
function markCurrent() {
  const row = byId("instructions").children[instruction - 1];
  byId("instructions").querySelector(".current")?.classList.remove("current");
  row?.classList.add("current");
  if (row instanceof HTMLElement && !byId("bytecode").hidden) reveal(byId("bytecode"), row.offsetTop, 80);
}

function refresh() {
  if (isFetched || (byId("bytecode").hidden && byId("inverse").hidden)) return markCurrent();
  isFetched = true;
  ask("code");
}

byId("views").addEventListener("change", refresh);

on("outcome", () => {
  isFetched = false;
  refresh();
});

on("code", ({ count, rows, inverse }) => {
  const row = (/** @type {(string | number)[]} */ cells) => html("tr", {}, ...cells.map((cell) => html("td", { title: cell }, `${cell}`)));
  const all = rows.map(([forward, backward], index) => row([index + 1, forward, count - index, backward]));
  if (count > rows.length) all.push(row(["…", `and ${grouped(count - rows.length)} more`]));
  replace(byId("instructions"), all);
  replace(byId("inverse"), inverse ? pieces(inverse.text, inverse.spans).map(coloured) : []);
  markCurrent();
});

on("moment", (moment) => {
  instruction = moment.instruction;
  markCurrent();
});
