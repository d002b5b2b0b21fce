// Opening a program or a recording from a file, and downloading either.

import { byId, html, isOutdated, notify } from "./dom.js";
import { ask, on } from "./socket.js";

/** The server has the same limit. */
const MOST_RECORDING = 16 << 20;
const picker = /** @type {HTMLInputElement} */ (byId("file"));

let name = "program.par";

/** @param {string} given The name under which the program is downloaded. */
export function rename(given) {
  name = given;
}

/** @type {(content: BlobPart, fileName: string) => void} */
function download(content, fileName) {
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  html("a", { href, download: fileName }).click();
  setTimeout(() => URL.revokeObjectURL(href));
}

/** @param {File} file */
const inBase64 = (file) =>
  /** @type {Promise<string>} */ (
    new Promise((resolve, reject) => {
      const reader = new FileReader();
      reader.addEventListener("load", () => resolve(String(reader.result).split("base64,")[1] ?? ""));
      reader.addEventListener("error", () => reject(reader.error));
      reader.readAsDataURL(file);
    })
  );

/**
 * @param {() => string} text Gives the program in the editor.
 * @param {(name: string, content: string) => void} upload Sends a file to the server, which tells what it is.
 */
export function connectFiles(text, upload) {
  const take = async (/** @type {File | undefined} */ file) => {
    if (!file) return;
    if (file.size > MOST_RECORDING) return notify("The page takes files of up to 16 MiB.");
    upload(file.name, await inBase64(file));
  };
  byId("open").addEventListener("click", () => picker.click());
  picker.addEventListener("change", () => take(picker.files?.[0]).finally(() => (picker.value = "")));
  document.addEventListener("dragover", (event) => event.dataTransfer?.types.includes("Files") && event.preventDefault());
  document.addEventListener("drop", (event) => {
    if (!event.dataTransfer?.files.length) return;
    event.preventDefault();
    take(event.dataTransfer.files[0]);
  });
  byId("save-source").addEventListener("click", () => download(text(), name));
  byId("save-run").addEventListener("click", () => (isOutdated() ? notify("This text has no run yet.") : ask("download")));
}

on("recording", ({ content }) => {
  const bytes = Uint8Array.from(atob(content), (byte) => byte.charCodeAt(0));
  download(bytes, `${name.replace(/\.[^.]*$/, "")}.ebb`);
});
