// The connection to the server, which is made again whenever it is lost.

/** @import {Answers, Question} from "./protocol.js" */

const RETRY_MS = 1500;
/** @type {Record<number, string>} */
const REASONS = { 1001: "ebb has stopped.", 1009: "That was too large for the server." };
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
 * @param {Question} kind
 * @param {object} [fields]
 */
export function ask(kind, fields) {
  if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify({ ask: kind, ...fields }));
}

/**
 * @param {(trouble: string | null) => void} changed Is told why there is no connection, or null once there is one.
 * @param {string} [lastReason]
 */
export function connect(changed, lastReason = "No connection: ebb has stopped, or too many tabs are open.") {
  let reason = lastReason;
  socket = new WebSocket(`ws://${location.host}/socket`);
  socket.addEventListener("open", () => {
    reason = "The connection was lost.";
    changed(null);
  });
  socket.addEventListener("message", ({ data }) => {
    const [kind, detail] = JSON.parse(data);
    answers.dispatchEvent(new CustomEvent(kind, { detail }));
  });
  socket.addEventListener("close", ({ code }) => {
    reason = REASONS[code] ?? reason;
    changed(`${reason} Trying again…`);
    setTimeout(() => connect(changed, reason), RETRY_MS);
  });
}
