// The races of the run that is shown.

import { badge, button, byId, html, replace } from "./dom.js";
import { on } from "./socket.js";
import { goTo } from "./timeline.js";

/** @import {Access, Race} from "./protocol.js" */

/** @param {Access} access */
const side = ({ process, operation, line, step }) =>
  button(() => goTo(step, process), { title: `Go to step ${step}` }, badge(process), ` ${operation} on line ${line}`);

/** @param {Race} race */
const race = ({ variable, first, second }) => html("li", {}, html("code", {}, variable), side(first), side(second));

on("chart", ({ races }) => {
  replace(byId("races"), races.map(race));
  byId("tab-races").textContent = `Races (${races.length})`;
});
