// A program and a moment of its run in the fragment of a URL, which browsers send to no server.

/** @import {Move, Settings} from "./protocol.js" */
/** @typedef {{outcome?: number, moves: Move[], step?: number}} Place Which run is shown, and where. */
/** @typedef {Settings & Place & {text: string, served: boolean}} Linked */

/**
 * A text as UTF-8 in base64url. `btoa` takes a string with one character for each byte.
 * @param {string} text
 */
function encode(text) {
  const bytes = Array.from(new TextEncoder().encode(text), (byte) => String.fromCharCode(byte)).join("");
  return btoa(bytes).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

/** @param {string} encoded */
function decode(encoded) {
  const bytes = atob(encoded.replaceAll("-", "+").replaceAll("_", "/"));
  return new TextDecoder().decode(Uint8Array.from(bytes, (byte) => byte.charCodeAt(0)));
}

/** @param {Linked} linked */
export function toFragment({ text, library, uncall, seed, set, served, outcome, moves, step }) {
  const fields = [
    library && "library=1",
    uncall && "uncall=1",
    seed !== "0" && `seed=${seed}`,
    served && "served=1",
    ...set.map(([name, value]) => `set=${encodeURIComponent(name)}:${value}`),
    outcome !== undefined && `outcome=${outcome}`,
    moves.length > 0 && `moves=${encode(JSON.stringify(moves))}`,
    step !== undefined && `step=${step}`,
    `program=${encode(text)}`,
  ];
  return `#${fields.filter(Boolean).join("&")}`;
}

/**
 * Throws if the link is damaged.
 * @param {string} fragment
 * @returns {Linked | null}
 */
export function fromFragment(fragment) {
  const fields = new URLSearchParams(fragment.slice(1));
  const program = fields.get("program");
  if (program === null) return null;
  const number = (/** @type {string} */ name) => (/^\d{1,15}$/.test(fields.get(name) ?? "") ? Number(fields.get(name)) : undefined);
  const moves = fields.get("moves");
  return {
    text: decode(program),
    library: fields.has("library"),
    uncall: fields.has("uncall"),
    seed: fields.get("seed") ?? "0",
    set: fields.getAll("set").map((entry) => [entry.split(":")[0], entry.split(":")[1] ?? ""]),
    served: fields.has("served"),
    outcome: number("outcome"),
    moves: moves ? [...JSON.parse(decode(moves))] : [],
    step: number("step"),
  };
}
