// The fields above the editor: the program's constants, the seed, and the switches of ROOPL++.

import { byId, html, replace } from "./dom.js";
import { on } from "./socket.js";

/** @import {Outcome, Settings} from "./protocol.js" */

const field = (/** @type {string} */ id) => /** @type {HTMLInputElement} */ (byId(id));
const seed = field("seed");
const library = field("library");
const uncall = field("uncall");
const more = /** @type {HTMLSelectElement} */ (byId("more-inputs"));
const events = new EventTarget();

/**
 * The values that the user has given, in place of those in the text.
 * @type {Map<string, string>}
 */
let given = new Map();
/** @type {Outcome["inputs"]} */
let inputs = [];

/** @type {(text: string, least: bigint, most: bigint) => boolean} */
const isWithin = (text, least, most) => /^-?\d+$/.test(text) && BigInt(text) >= least && BigInt(text) <= most;
const isSeed = () => isWithin(seed.value, 0n, 2n ** 64n - 1n);
const isInteger = (/** @type {string} */ text) => isWithin(text, -(2n ** 63n), 2n ** 63n - 1n);

/** @type {(kind: "change" | "seed", listener: () => void) => void} */
export const listen = (kind, listener) => events.addEventListener(kind, listener);

/** @returns {Settings} */
export const current = () => ({
  library: library.checked,
  uncall: uncall.checked,
  seed: isSeed() ? seed.value : "0",
  set: [...given].filter(([, value]) => isInteger(value)),
});

/** @param {Partial<Settings>} settings Those that are left out go back to their defaults, but for the seed. */
export function open(settings) {
  library.checked = settings.library ?? false;
  uncall.checked = settings.uncall ?? false;
  seed.value = settings.seed ?? seed.value;
  given = new Map(settings.set ?? []);
  replace(byId("inputs"), []);
}

/** @param {string} name */
function input(name) {
  const box = /** @type {HTMLInputElement} */ (html("input", { type: "number", name }));
  box.addEventListener("input", () => {
    // An empty field stands for the value in the text.
    if (box.value === "") given.delete(name);
    else given.set(name, box.value);
    box.ariaInvalid = String(box.value !== "" && !isInteger(box.value));
    events.dispatchEvent(new Event("change"));
  });
  box.addEventListener("blur", draw);
  return html("label", { title: "Replaces the value in the text. Empty the field to go back to that." }, html("code", {}, name), box);
}

function draw() {
  const shown = inputs.filter(([name, constant]) => constant !== null || given.has(name));
  const boxes = () => [...byId("inputs").querySelectorAll("input")];
  // The fields stay as long as their names do, since one may have the cursor.
  if (boxes().map((box) => box.name).join() !== shown.map(([name]) => name).join()) {
    replace(byId("inputs"), shown.map(([name]) => input(name)));
  }
  for (const [index, box] of boxes().entries()) {
    if (box !== document.activeElement) box.value = given.get(box.name) ?? shown[index][1] ?? "";
    box.classList.toggle("given", given.has(box.name));
  }
  const others = inputs.filter((entry) => !shown.includes(entry));
  replace(more, [html("option", { value: "" }, "Set…"), ...others.map(([name]) => html("option", {}, name))]);
  more.hidden = others.length === 0;
}

more.addEventListener("change", () => {
  const name = more.value;
  given.set(name, "");
  draw();
  [...byId("inputs").querySelectorAll("input")].find((box) => box.name === name)?.focus();
});
for (const box of [library, uncall]) box.addEventListener("change", () => events.dispatchEvent(new Event("change")));
seed.addEventListener("input", () => {
  seed.ariaInvalid = String(!isSeed());
  events.dispatchEvent(new Event("seed"));
});

on("colours", ({ language }) => {
  byId("library-label").hidden = byId("uncall-label").hidden = language !== "roopl";
});
on("outcome", (outcome) => {
  inputs = outcome.inputs;
  byId("seed-label").hidden = !outcome.schedules;
  draw();
});
