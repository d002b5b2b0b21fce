// What the tests of the page share. Each file of tests gets a server and a browser of its own.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import path from "node:path";
import { after, before, test } from "node:test";

import { launch, serve, settled } from "./support.js";

export let server;
let browser;
before(async () => ([server, browser] = await Promise.all([serve(), launch()])));
after(() => Promise.all([server?.stop(), browser?.close()]));

/** Runs a test on a new tab, which must throw nothing and fetch nothing from elsewhere. */
export async function inTab(url, body, viewport = { width: 1366, height: 768 }) {
  const page = await browser.newPage({ viewport });
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  page.on("request", (request) => request.url().startsWith(new URL(url).origin) || faults.push(request.url()));
  try {
    await page.goto(url);
    await settled(page);
    await body(page);
    assert.deepEqual(faults, []);
  } finally {
    await page.close();
  }
}

export const scenario = (name, body, viewport) => test(name, () => inTab(server.url, body, viewport));
export const shows = (page, selector, hasText) => page.locator(selector, { hasText }).first().waitFor();
export const texts = (page, selector) => page.locator(selector).allTextContents();
export const number = async (page, name) => Number(await page.getAttribute("#slider", `aria-value${name}`));
export const reaches = (page, step) => page.waitForSelector(`#slider[aria-valuenow="${step}"]`);

export async function press(page, key, step) {
  await page.keyboard.press(key);
  await reaches(page, step);
}

/** Puts the cursor behind a piece of the text, or selects the piece. */
export const select = (page, piece, whole = true) =>
  page.$eval(
    "#source",
    (source, [piece, whole]) => {
      const end = source.value.lastIndexOf(piece) + piece.length;
      source.focus();
      source.setSelectionRange(whole ? end - piece.length : end, end);
    },
    [piece, whole],
  );

/** Waits until `read` gives what is expected. */
export async function becomes(read, expected) {
  for (let tries = 0; tries < 600; tries++) {
    if (JSON.stringify(await read()) === JSON.stringify(expected)) return;
    await new Promise((resolve) => setTimeout(resolve, 50));
  }
  assert.deepEqual(await read(), expected);
}

/** Waits until the search is over, and the page shows any failure that it has found. */
export async function searched(page) {
  await shows(page, "#verdict", "Every schedule was tried");
  if (await page.locator("#search.failure").count()) await shows(page, "#work", "found by the search");
  await settled(page);
}

export async function failing(page) {
  await searched(page);
  assert.match(await page.textContent("#verdict"), /^Some schedule fails/);
}

/** Whether all of the elements are inside the window, with nothing cutting them off. */
export const areInView = (page, selector) =>
  page.$$eval(selector, (elements) => {
    const isSeen = (element) => new Promise((resolve) => new IntersectionObserver(([entry]) => resolve(entry.intersectionRatio > 0.9)).observe(element));
    return Promise.all(elements.map(isSeen)).then((seen) => seen.length > 0 && seen.every(Boolean));
  });

export const card = (process) => `#processes [data-process="${process}"]`;

export const faultyProgram = (name) => readFileSync(path.join(import.meta.dirname, "../cases/faults", name), "utf8");

export const LOST_UPDATE = `var count;
proc add(n) is
    var seen = count;
    count = seen + n
end
par add(1) || add(3) rap;
assert count == 4`;
