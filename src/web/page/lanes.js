// Drawing the timeline: a lane for each process, with its forks, merges, waits, atomic blocks, choices and races.

import { byId, fill, hue, replace, svg } from "./dom.js";

/** @import {Chart, Lane, Race, Ranges, Visits} from "./protocol.js" */

/** Sizes are in pixels. */
const LANE_HEIGHT = 24;
const MARGIN = 12;
const LETTER_WIDTH = 7.3;
const MOST_LETTERS = 11;

export class Lanes {
  #element = byId("lanes");
  #future = svg("rect", { class: "future" });
  #needle = svg("path", { class: "needle" });
  #marks = svg("g", {});
  #chart;
  #left;
  #width;
  #height;

  /** @param {Chart} chart */
  constructor(chart) {
    const letters = Math.max(...chart.lanes.map((lane) => lane.process.length));
    this.#chart = chart;
    this.#left = 2 * MARGIN + LETTER_WIDTH * Math.min(letters, MOST_LETTERS);
    this.#width = Math.max(1, this.#element.clientWidth - this.#left - MARGIN);
    this.#height = LANE_HEIGHT * (chart.lanes.length + Number(chart.crowded)) + MARGIN;
    const more = svg("text", { class: "hue-0", x: 8, y: this.#height - MARGIN }, "… and more processes");
    fill(this.#element, { height: this.#height });
    replace(this.#element, [
      ...chart.lanes.map((lane) => this.#lane(lane)),
      this.#future,
      this.#marks,
      ...chart.races.map((race) => this.#race(race)),
      ...(chart.crowded ? [more] : []),
      this.#needle,
    ]);
  }

  /** @param {number} clientX */
  stepAt(clientX) {
    const offset = clientX - this.#element.getBoundingClientRect().left - this.#left;
    return Math.round((offset / this.#width) * this.#chart.steps);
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

  /** @param {Visits["marks"]} marks */
  mark(marks) {
    const bars = Object.entries(marks).map(([process, ranges]) =>
      this.#bars("visit", ranges, (this.#y(process) ?? 0) - 9, 4),
    );
    replace(this.#marks, bars);
  }

  /** @param {number} step */
  #x(step) {
    return Math.round(10 * (this.#left + (this.#width * step) / Math.max(1, this.#chart.steps))) / 10;
  }

  /** @param {string | null} process */
  #y(process) {
    const index = this.#chart.lanes.findIndex((lane) => lane.process === process);
    return index < 0 ? undefined : MARGIN / 2 + LANE_HEIGHT * (index + 0.55);
  }

  /** @type {(kind: string, ranges: Ranges, y: number, least?: number) => SVGElement} */
  #bars = (kind, ranges, y, least = 1) => {
    const bar = (/** @type {Ranges[0]} */ [from, to]) => `M${this.#x(from)} ${y}h${Math.max(least, this.#x(to) - this.#x(from))}`;
    return svg("path", { class: kind, d: ranges.map(bar).join("") });
  };

  /** @param {Lane} lane */
  #lane({ process, parent, lives, daemon, runs, waits, blocks, choices, merges }) {
    const y = this.#y(process) ?? 0;
    const above = this.#y(parent);
    const forks = lives.map(([from, to], index) => {
      const merge = merges || index < lives.length - 1 ? `M${this.#x(to)} ${y}L${this.#x(to + 1)} ${above}` : "";
      return above === undefined ? "" : `M${this.#x(from - 1)} ${above}L${this.#x(from)} ${y}${merge}`;
    });
    return svg(
      "g",
      { class: `lane ${hue(process)}`, "data-process": process },
      svg("text", { x: 8, y }, process.length > MOST_LETTERS ? `…${process.slice(1 - MOST_LETTERS)}` : process),
      svg("path", { class: "forks", d: forks.join("") }),
      this.#bars("life", lives, y),
      this.#bars("daemon", daemon, y + 9),
      this.#bars("waits", waits, y),
      this.#bars("blocks", blocks, y),
      this.#bars("runs", runs, y),
      this.#bars("choices", choices, y, 3),
    );
  }

  /** @param {Race} race */
  #race({ first, second }) {
    const ends = [first, second].flatMap(({ process, step }) => {
      const cy = this.#y(process);
      return cy === undefined ? [] : [{ cx: this.#x(step + 0.5), cy, r: 5 }];
    });
    const line = svg("path", { d: ends.map(({ cx, cy }, index) => `${index ? "L" : "M"}${cx} ${cy}`).join("") });
    return svg("g", { class: "race" }, line, ...ends.map((end) => svg("circle", end)));
  }
}
