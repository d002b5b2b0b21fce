// A circular wait, as a ring of processes in which each arrow leads to the holder of what is waited for.

import { byId, fill, replace, svg } from "./dom.js";
import { hue } from "./hues.js";

/** @import {Schedule} from "./protocol.js" */

const MOST_PROCESSES = 12;
/** Sizes are in pixels. */
const WIDTH = 340;
const HEIGHT = 140;
const RADIUS = { x: 86, y: 50 };
const BADGE = { x: 22, y: 10 };

/**
 * Tells whether there is a ring to show.
 * @param {Schedule["ring"]} ring
 */
export function drawRing(ring) {
  const element = byId("ring");
  const isShown = ring.length > 1 && ring.length <= MOST_PROCESSES;
  element.toggleAttribute("hidden", !isShown);
  if (!isShown) return false;
  const turn = (2 * Math.PI) / ring.length;
  const at = (/** @type {number} */ angle) => [WIDTH / 2 + RADIUS.x * Math.sin(angle), RADIUS.y + BADGE.y + 2 - RADIUS.y * Math.cos(angle)];
  /** The angle by which an arrow stays clear of the badge at `angle`. */
  const clearance = (/** @type {number} */ angle) => Math.min(0.4 * turn, 0.27 + 0.06 * Math.abs(Math.cos(angle)));
  const parts = ring.flatMap(([process, place], index) => {
    const angle = index * turn;
    const [x, y] = at(angle);
    const arc = `M${at(angle + clearance(angle))}A${RADIUS.x} ${RADIUS.y} 0 0 1 ${at(angle + turn - clearance(angle + turn))}`;
    const middle = angle + turn / 2;
    const [labelX, labelY] = at(middle);
    const side = Math.abs(Math.sin(middle)) < 0.1 ? 0 : Math.sign(Math.sin(middle));
    const label = { x: labelX + 6 * side, y: labelY + (side ? -5 * Math.cos(middle) : 16), "text-anchor": ["end", "middle", "start"][side + 1] };
    return svg(
      "g",
      { class: hue(process) },
      svg("path", { class: "wait", d: arc }),
      svg("text", { class: "place", ...label }, place),
      svg("rect", { x: x - BADGE.x, y: y - BADGE.y, width: 2 * BADGE.x, height: 2 * BADGE.y, rx: 4 }),
      svg("text", { class: "process", x, y }, process),
    );
  });
  const head = svg("marker", { id: "ring-arrow", viewBox: "0 0 8 8", refX: 6, refY: 4, markerWidth: 5, markerHeight: 5, orient: "auto" }, svg("path", { d: "M0 0L8 4L0 8z" }));
  const spoken = ring.map(([process, place], index) => `${process} waits for ${place}, which ${ring[(index + 1) % ring.length][0]} has`);
  fill(element, { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, "aria-label": spoken.join(". ") });
  replace(element, [head, ...parts]);
  return true;
}
