// The connection to the server, which is made again whenever it is lost.

/** @import {Answers} from "./protocol.js" */

const RETRY_MS = 1500;
const answers = new EventTarget();
/** @type {WebSocket | undefined} */
let socket;

/**
 * @template {keyof Answers} K
 * @param {K} kind
 * @param {(answer: Answers[K]) => void} listener
 */
export function on(kind, listener) {
  answers.addEventListener(kind, (event) => listener(/** @type {CustomEvent} */ (event).detail));
}

/**
 * Of the requests of one kind that wait, the server keeps the last.
 * @param {"run" | "goto" | "visits" | "code" | "tidy" | "explore" | "load" | "stop"} kind
 * @param {object} [fields]
 */
export function ask(kind, fields) {
  if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify({ ask: kind, ...fields }));
}

/** @param {(isOpen: boolean) => void} changed */
export function connect(changed) {
  socket = new WebSocket(`ws://${location.host}/socket`);
  socket.addEventListener("open", () => changed(true));
  socket.addEventListener("message", ({ data }) => {
    const [kind, detail] = JSON.parse(data);
    answers.dispatchEvent(new CustomEvent(kind, { detail }));
  });
  socket.addEventListener("close", () => {
    changed(false);
    setTimeout(() => connect(changed), RETRY_MS);
  });
}
