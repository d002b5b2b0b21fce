// Starting `ebb serve`, and Chromium. EBB and CHROMIUM name the two programs.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import path from "node:path";
import { createInterface } from "node:readline";

import { chromium } from "playwright-core";

export async function serve(...args) {
  const ebb = process.env.EBB ?? path.join(import.meta.dirname, "../../target/debug/ebb");
  const child = spawn(ebb, ["serve", "--port", "0", "--json", ...args], { stdio: ["ignore", "pipe", "inherit"] });
  const ended = once(child, "exit").then(([code]) => Promise.reject(new Error(`ebb ended with ${code}`)));
  const [line] = await Promise.race([once(createInterface(child.stdout), "line"), ended]);
  return { url: JSON.parse(line).url, stop: () => child.kill() };
}

export function launch() {
  const folders = process.env.PATH.split(path.delimiter);
  const candidates = ["chromium", "chromium-browser", "google-chrome"].flatMap((name) =>
    folders.map((folder) => path.join(folder, name)),
  );
  const executablePath = process.env.CHROMIUM ?? candidates.find(existsSync);
  if (!executablePath) throw new Error("install Chromium, or name it in CHROMIUM");
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic", "--disable-sync"] });
}

/** Waits until the page shows a moment of the run of the text in its editor. */
export const settled = (page) => page.waitForSelector("body:not(.outdated) #slider[aria-busy=false]");

export const exampleNames = (page) => page.$$eval("#examples optgroup option", (options) => options.map(({ value }) => value));

export async function openExample(page, name) {
  await page.selectOption("#examples", name);
  await settled(page);
}

export async function type(page, text) {
  await page.fill("#source", text);
  await settled(page);
}
