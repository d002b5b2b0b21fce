// The colours of the processes. Each lane of the timeline has one of its own.

/** There are no more lanes than this. */
const HUES = 31;
/** Reds are for failures, so the hues of processes keep to the rest of the circle. */
const ARC = { start: 55, length: 280 };
/** Steps of the golden ratio keep any few hues far apart. */
const TURN = 0.382;
const FIRST_HUE = 0.7;

/** @type {Map<string, number>} */
let lanes = new Map();

const sheet = new CSSStyleSheet();
for (let index = 1; index <= HUES; index++) {
  const angle = ARC.start + ARC.length * ((FIRST_HUE + TURN * (index - 1)) % 1);
  // Hues that are eight or thirteen apart come close, so every eight the lightness changes.
  const shift = [0, -0.12, 0.06, -0.06][(index - 1) >> 3];
  const colour = `light-dark(oklch(${0.52 + shift} 0.15 ${angle}), oklch(${0.78 - shift} 0.13 ${angle}))`;
  sheet.insertRule(`.hue-${index} { --hue: ${colour} }`);
}
document.adoptedStyleSheets.push(sheet);

/** @param {string[]} processes Those with lanes, process 0 first. */
export function assignHues(processes) {
  lanes = new Map(processes.map((process, index) => [process, index]));
}

/**
 * The class that gives a process its colour.
 * @param {string} process
 */
export function hue(process) {
  const branches = process.split(".").slice(1).map(Number);
  const hashed = branches.length ? 1 + (branches.reduce((sum, branch) => 7 * sum + branch) % HUES) : 0;
  return `hue-${lanes.get(process) ?? hashed}`;
}
