// Drawing the timeline: a lane for each process, with its forks, merges, waits, atomic blocks, choices and races.
// A run with one process has its calls below its lane.

import { byId, fill, replace, reveal, svg } from "./dom.js";
import { hue } from "./hues.js";

/** @import {Call, Chart, Lane, Race, Ranges, Visits} from "./protocol.js" */

/** Sizes are in pixels. Many lanes get thinner, so that they fit in about `ROOM`. */
const ROOM = 132;
const THINNEST = 11;
const THICKEST = 20;
const CALL_HEIGHT = 16;
const MARGIN = 12;
const LETTER_WIDTH = 6.7;
const MOST_LETTERS = 11;

export class Lanes {
  #element = byId("lanes");
  #future = svg("rect", { class: "future" });
  #needle = svg("path", { class: "needle" });
  #marks = svg("g", {});
  #chart;
  #from;
  #length;
  #pitch;
  #left;
  #width;
  #height;

  /**
   * @param {Chart} chart
   * @param {number} from The first step in view.
   * @param {number} length The steps in view.
   */
  constructor(chart, from, length) {
    const letters = Math.max(...chart.lanes.map((lane) => lane.process.length));
    const levels = chart.calls.reduce((most, { level }) => Math.max(most, level + 1), 0);
    this.#chart = chart;
    this.#from = from;
    this.#length = Math.max(1, length);
    this.#pitch = Math.max(THINNEST, Math.min(THICKEST, Math.floor(ROOM / chart.lanes.length)));
    this.#left = 2 * MARGIN + LETTER_WIDTH * Math.min(letters, MOST_LETTERS);
    this.#width = Math.max(1, this.#element.clientWidth - this.#left - MARGIN);
    this.#height = this.#pitch * (chart.lanes.length + Number(chart.crowded)) + CALL_HEIGHT * levels + MARGIN;
    const more = svg("text", { class: "hue-0", x: 8, y: this.#height - MARGIN }, "… and more processes");
    fill(this.#element, { height: this.#height, class: this.#pitch < 16 ? "thin" : "" });
    replace(this.#element, [
      ...this.#cycle(),
      ...chart.lanes.map((lane) => this.#lane(lane)),
      ...chart.calls.flatMap((call) => this.#call(call)),
      this.#future,
      this.#marks,
      ...chart.races.map((race) => this.#race(race)),
      ...this.#staleReads(),
      ...(chart.crowded ? [more] : []),
      this.#needle,
    ]);
  }

  /** @param {number} clientX */
  stepAt(clientX) {
    const offset = clientX - this.#element.getBoundingClientRect().left - this.#left;
    return Math.round(this.#from + Math.max(0, Math.min(1, offset / this.#width)) * this.#length);
  }

  /**
   * Puts the needle at a step, and shades what comes after it.
   * @param {number} step
   */
  moveNeedle(step) {
    const x = this.#x(step);
    fill(this.#future, { x, width: this.#left + this.#width + MARGIN - x, height: this.#height });
    fill(this.#needle, { d: `M${x} ${this.#height}V6l-4-5h8l-4 5z` });
  }

  /** @param {string} process Its lane is brought into view. */
  reveal(process) {
    const index = this.#chart.lanes.findIndex((lane) => lane.process === process);
    const label = this.#element.querySelectorAll(".lane > text")[index];
    if (label) reveal(byId("slider"), label, this.#pitch);
  }

  /** @param {Visits["marks"]} marks */
  mark(marks) {
    const bars = Object.entries(marks).map(([process, ranges]) =>
      this.#bars("visit", ranges, (this.#y(process) ?? 0) - 0.4 * this.#pitch, 4),
    );
    replace(this.#marks, bars);
  }

  /** @param {number} step One that is out of view gets the nearer edge. */
  #x(step) {
    const part = Math.max(0, Math.min(1, (step - this.#from) / this.#length));
    return Math.round(10 * (this.#left + this.#width * part)) / 10;
  }

  /** @param {string | null} process */
  #y(process) {
    const index = this.#chart.lanes.findIndex((lane) => lane.process === process);
    return index < 0 ? undefined : MARGIN / 2 + this.#pitch * (index + 0.55);
  }

  /** @type {(from: number, to: number) => boolean} */
  #shows = (from, to) => to >= this.#from && from <= this.#from + this.#length;

  /**
   * Ranges that would touch on the screen are drawn as one.
   * @type {(kind: string, ranges: Ranges, y: number, least?: number) => SVGElement}
   */
  #bars = (kind, ranges, y, least = 1) => {
    /** @type {Ranges} */
    const bars = [];
    for (const [from, to] of ranges.filter(([from, to]) => this.#shows(from, to))) {
      const last = bars.at(-1);
      if (last && this.#x(from) < last[1] + 0.7) last[1] = this.#x(to);
      else bars.push([this.#x(from), this.#x(to)]);
    }
    return svg("path", { class: kind, d: bars.map(([start, end]) => `M${start} ${y}h${Math.max(least, end - start)}`).join("") });
  };

  /** @param {Lane} lane */
  #lane({ process, parent, lives, daemon, runs, waits, blocks, choices, merges }) {
    const y = this.#y(process) ?? 0;
    const above = this.#y(parent);
    const forks = lives.map(([from, to], index) => {
      const isMerged = (merges || index < lives.length - 1) && this.#shows(to, to);
      const fork = this.#shows(from, from) ? `M${this.#x(from - 1)} ${above}L${this.#x(from)} ${y}` : "";
      return above === undefined ? "" : fork + (isMerged ? `M${this.#x(to)} ${y}L${this.#x(to + 1)} ${above}` : "");
    });
    return svg(
      "g",
      { class: `lane ${hue(process)}`, "data-process": process },
      svg("text", { x: 8, y }, process.length > MOST_LETTERS ? `…${process.slice(1 - MOST_LETTERS)}` : process),
      svg("path", { class: "forks", d: forks.join("") }),
      this.#bars("life", lives, y),
      this.#bars("daemon", daemon, y + 0.42 * this.#pitch),
      this.#bars("waits", waits, y),
      this.#bars("blocks", blocks, y),
      this.#bars("runs", runs, y),
      this.#bars("choices", choices, y, 3),
    );
  }

  /** @param {Call} call */
  #call({ from, to, level, name, backward }) {
    const x = this.#x(from);
    const width = this.#x(to) - x;
    if (width < 1.5) return [];
    const y = MARGIN / 2 + this.#pitch + CALL_HEIGHT * level;
    const label = `${backward ? "◂ " : ""}${name.split("::").at(-1)}`;
    const fits = label.length * LETTER_WIDTH < width - 4;
    return svg(
      "g",
      { class: backward ? "uncall" : "call" },
      svg("title", {}, `${backward ? "uncall" : "call"} ${name}`),
      svg("rect", { x, y, width: width - 1, height: CALL_HEIGHT - 2, rx: 2 }),
      ...(fits ? [svg("text", { x: x + 3, y: y + CALL_HEIGHT / 2 - 1 }, label)] : []),
    );
  }

  /** The steps of a hang that repeat, with an arrow from their end back to their start. */
  #cycle() {
    const { cycle, steps } = this.#chart;
    if (cycle === null) return [];
    const x = this.#x(cycle);
    const end = this.#x(steps);
    const y = MARGIN / 2 + 2;
    const band = svg("rect", { x, width: end - x, height: this.#height });
    const arrow = svg("path", { d: `M${end} ${y + 6}V${y}H${x + 1}m6 -4l-6 4l6 4` });
    return [svg("g", { class: "cycle" }, band, arrow)];
  }

  #staleReads() {
    const stale = this.#chart.schedule.rows.filter(({ stale, step }) => stale && this.#shows(step, step));
    return stale.map(({ process, step }) => svg("path", { class: "stale", d: `M${this.#x(step + 0.5)} ${this.#y(process) ?? -20}m-7 0l7 -7l7 7l-7 7z` }));
  }

  /** @param {Race} race */
  #race({ first, second }) {
    const ends = [first, second].flatMap(({ process, step }) => {
      const cy = this.#y(process);
      return cy === undefined || !this.#shows(step, step) ? [] : [{ cx: this.#x(step + 0.5), cy, r: 4 }];
    });
    const line = svg("path", { d: ends.map(({ cx, cy }, index) => `${index ? "L" : "M"}${cx} ${cy}`).join("") });
    return svg("g", { class: "race" }, line, ...ends.map((end) => svg("circle", end)));
  }
}
