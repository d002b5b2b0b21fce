// The bytecode in both directions with the tops of its stacks, and the inverse program. The code is fetched when it is shown.

import { byId, coloured, grouped, html, pieces, replace, reveal } from "./dom.js";
import { ask, on } from "./socket.js";

/** @import {Moment} from "./protocol.js" */

let isFetched = false;
/** The number of the next instruction at the present step, from 1. */
let instruction = 0;

/** Marks the next instruction, and scrolls to it. */
function markCurrent() {
  const row = byId("instructions").children[instruction - 1];
  byId("instructions").querySelector(".current")?.classList.remove("current");
  row?.classList.add("current");
  if (row && !byId("bytecode").hidden) reveal(byId("listing"), row, 60);
}

/** @param {Moment["values"]} entries */
const stack = (entries) =>
  entries.map(([entry, path]) => html("li", {}, entry, html("span", { class: "aside", title: path }, path)));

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
  replace(byId("values"), stack(moment.values));
  replace(byId("labels"), stack(moment.labels));
  markCurrent();
});
