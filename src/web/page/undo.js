// The editor's own history. It takes back a phrase at a time: what was typed in one go, up to a `;` or a line's end.

/** @typedef {{text: string, start: number, end: number}} Version A text, and what was selected in it. */

/** A pause of this length ends a phrase. */
const PAUSE_MS = 1500;
const MOST_CHARACTERS = 20_000_000;

export class UndoHistory {
  /** @type {Version[]} */
  #past = [];
  /** @type {Version[]} */
  #future = [];
  /** What the next edit must be like to belong to the same phrase. */
  #phrase = { kind: "", caret: 0, time: 0 };

  /**
   * Takes note of an edit. `kind` is "typing" or "erasing" for a single key, and anything else otherwise.
   * @param {Version} before
   * @param {Version} after
   * @param {string} kind
   */
  record(before, after, kind) {
    const time = performance.now();
    const { kind: lastKind, caret, time: lastTime } = this.#phrase;
    const goesOn = kind === lastKind && before.start === caret && before.end === caret && time - lastTime < PAUSE_MS;
    if (!goesOn) this.#past.push(before);
    while (this.#past.length * after.text.length > MOST_CHARACTERS) this.#past.shift();
    this.#future = [];
    const endsPhrase = kind === "typing" && after.text[after.start - 1] === ";";
    const isOpen = (kind === "typing" || kind === "erasing") && !endsPhrase;
    this.#phrase = { kind: isOpen ? kind : "", caret: after.start, time };
  }

  /**
   * Keeps the phrase open across a move of the cursor that is a part of typing.
   * @param {number} caret
   */
  moveCaret(caret) {
    this.#phrase.caret = caret;
  }

  /** @param {Version} present */
  undo(present) {
    return this.#shift(this.#past, this.#future, present);
  }

  /** @param {Version} present */
  redo(present) {
    return this.#shift(this.#future, this.#past, present);
  }

  /** @type {(from: Version[], to: Version[], present: Version) => Version | undefined} */
  #shift = (from, to, present) => {
    const version = from.pop();
    if (version) to.push(present);
    this.#phrase.kind = "";
    return version;
  };
}
