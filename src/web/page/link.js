// A program in the fragment of a URL, which browsers send to no server.

/** @typedef {{text: string, library: boolean, seed: string, served: boolean, outcome?: number}} Linked */

/** @param {Linked} program */
export function toFragment({ text, library, seed, served, outcome }) {
  // The text goes as UTF-8 in base64url. `btoa` takes a string with one character for each byte.
  const bytes = Array.from(new TextEncoder().encode(text), (byte) => String.fromCharCode(byte)).join("");
  const program = btoa(bytes).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  const settings = [library && "library=1", seed !== "0" && `seed=${seed}`, served && "served=1"];
  if (outcome !== undefined) settings.push(`outcome=${outcome}`);
  return `#${[...settings.filter(Boolean), `program=${program}`].join("&")}`;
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
  const bytes = Uint8Array.from(atob(program.replaceAll("-", "+").replaceAll("_", "/")), (char) => char.charCodeAt(0));
  const text = new TextDecoder().decode(bytes);
  const outcome = /^\d{1,9}$/.test(fields.get("outcome") ?? "") ? Number(fields.get("outcome")) : undefined;
  return { outcome, text, library: fields.has("library"), seed: fields.get("seed") ?? "0", served: fields.has("served") };
}
