// Opening, saving and sharing programs and runs, and the settings that go with them.

import assert from "node:assert/strict";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { test } from "node:test";

import { LOST_UPDATE, areInView, failing, inTab, scenario, server, shows, texts } from "./scenario.js";
import { exampleNames, openExample, serve, type } from "./support.js";

async function download(page, button) {
  const [file] = await Promise.all([page.waitForEvent("download"), page.click(button)]);
  return { name: file.suggestedFilename(), mimeType: "application/octet-stream", buffer: readFileSync(await file.path()) };
}

scenario("a program and its failing run are saved, and open again", async (page) => {
  await type(page, LOST_UPDATE);
  await failing(page);
  const failure = await page.textContent("#status");
  const source = await download(page, "#save-source");
  const recording = await download(page, "#save-run");
  assert.equal(source.buffer.toString(), LOST_UPDATE);
  assert.match(recording.name, /\.ebb$/);
  await type(page, "skip");
  await page.setInputFiles("#file", recording);
  await shows(page, "#work", "from a recording");
  await shows(page, "#cause", "Lost update");
  assert.deepEqual([await page.inputValue("#source"), await page.textContent("#status")], [LOST_UPDATE, failure]);
  await page.setInputFiles("#file", { ...source, buffer: Buffer.from("\ufeffvar x;\r\nx = 7", "utf16le") });
  await shows(page, "#vars", "x = 7");

  const damaged = Buffer.from(recording.buffer);
  damaged[damaged.length >> 1] ^= 1;
  await page.setInputFiles("#file", { ...recording, name: "<b>bad</b>.ebb", buffer: damaged });
  await shows(page, "#notice", /<b>bad<\/b>\.ebb.*damaged/);
  await page.setInputFiles("#file", { ...recording, buffer: Buffer.alloc(17 << 20) });
  await shows(page, "#notice", "up to 16 MiB");
  assert.equal(await page.inputValue("#source"), "var x;\nx = 7");
});

test("an uploaded recording keeps to the server's limits", async () => {
  const frugal = await serve("--max-memory", "8M");
  await inTab(server.url, async (page) => {
    await type(page, "var a[4000000]; a[1] = 1");
    const recording = await download(page, "#save-run");
    await inTab(frugal.url, async (other) => {
      await other.setInputFiles("#file", recording);
      await shows(other, "#notice", "8 MiB of memory");
    });
  }).finally(frugal.stop);
});

scenario("constants have fields, variables can be set, and main can be uncalled", async (page) => {
  await type(page, "const n = 2; var k, x; x = 10 * n + k");
  await page.fill("#inputs [name=n]", "3");
  await shows(page, "#vars", "x = 30");
  await page.selectOption("#more-inputs", "k");
  await page.keyboard.type("4");
  await shows(page, "#vars", "x = 34");
  await type(page, "class A int x method main() x += 5");
  await page.check("#uncall");
  await shows(page, "#vars", "x = -5");
});

scenario("the examples come by topic, and the summary fits one screen", async (page) => {
  const topics = await page.$$eval("#examples optgroup", (groups) => groups.map(({ label }) => label));
  assert.ok(topics.length >= 7 && topics.includes("semaphores"), `${topics}`);
  const labels = await texts(page, "#examples option");
  for (const label of ["after_you.par (fails)", "treiber_stack.par (fails with recycled=1)", "tickets_locked.par"]) assert.ok(labels.includes(label), label);
  await page.click("#show-summary");
  assert.ok(await areInView(page, "#summary pre"));
});

test("the page says so when the server has gone", async () => {
  const own = await serve();
  await inTab(own.url, async (page) => {
    const closed = page.evaluate(() => new Promise((resolve) => {
      const socket = new WebSocket(new URL("socket", location.href.replace("http", "ws").split("#")[0]));
      socket.addEventListener("open", () => (window.isOpen = true));
      socket.addEventListener("close", ({ code }) => resolve(code));
    }));
    await page.waitForFunction(() => window.isOpen);
    page.removeAllListeners("console");
    own.stop();
    assert.equal(await closed, 1001);
    await shows(page, "#notice", "ebb has stopped");
  }).finally(own.stop);
});

scenario("a message that is too large closes its socket with the code for that", async (page) => {
  const code = await page.evaluate(() => new Promise((resolve) => {
    const socket = new WebSocket(new URL("socket", location.href.replace("http", "ws").split("#")[0]));
    socket.addEventListener("open", () => socket.send("x".repeat(30 << 20)));
    socket.addEventListener("close", ({ code }) => resolve(code));
  }));
  assert.equal(code, 1009);
});

scenario("markup in a program, its output and its errors stays text", async (page) => {
  const markup = "<img src=x onerror=alert(1)><b>bold</b>";
  await type(page, `var x; // ${markup}\npar print("${markup}") || skip rap;\nassert x /* ${markup} */ == 1`);
  await failing(page);
  assert.equal(await page.textContent("#output"), `${markup}\n`);
  await shows(page, "#status", markup);
  await page.click("#tab-outcomes");
  await shows(page, "#outcomes", markup);
  await page.click("#tab-bytecode");
  await shows(page, "#instructions", markup);
  await page.fill("#source", `var x; x = "${markup}"`);
  await shows(page, "#remarks", markup);
  assert.equal(await page.locator("main img, main b").count(), 0);
});

scenario("ROOPL++ shows its inverse and its bytecode, and the library has a switch", async (page) => {
  await type(page, "class A int x method main() x += 1 x ^= 6");
  await page.click("#tab-inverse");
  await shows(page, "#inverse", /x \^= 6\s+x -= 1/);
  await page.keyboard.press("ArrowLeft");
  await shows(page, "#instructions tr", /^\d+put.*\d+r_|store.*restore/);
  await openExample(page, "reverse_queue.rplpp");
  await shows(page, "#output", "Queue[");
  await page.uncheck("#library");
  await shows(page, "#remarks", "Queue");
});

scenario("a link carries the program and its settings", async (page) => {
  const text = 'class A Stack s method main() new Stack s print("引き潮 & #?")';
  await type(page, text);
  await page.check("#library");
  await page.waitForURL(/#library=1&program=Y2xhc3Mg/);
  await inTab(page.url(), async (other) => {
    assert.deepEqual([await other.inputValue("#source"), await other.textContent("#output")], [text, "引き潮 & #?"]);
  });
  await inTab(`${server.url}#program=%%%`, (other) => shows(other, "#notice", "The link is damaged"));
});

scenario(
  "every example runs, and fits a phone",
  async (page) => {
    for (const name of await exampleNames(page)) {
      await openExample(page, name);
      assert.equal(await page.textContent("#notice"), "", name);
      assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 390, name);
    }
  },
  { width: 390, height: 844 },
);

test("the page opens with the file that is served, and follows its saves", async () => {
  const file = path.join(mkdtempSync(path.join(tmpdir(), "ebb-")), "my <i>.par");
  writeFileSync(file, "var n, x;\r\nx = n + 1");
  const own = await serve(file, "--set", "n=5");
  await inTab(own.url, async (page) => {
    assert.deepEqual(await texts(page, "#vars code"), ["n = 5", "x = 6"]);
    writeFileSync(file, "var n, x;\nx = n + 2");
    await shows(page, "#vars", "x = 7");
    await type(page, "var n, x;\nx = n + 3");
    writeFileSync(file, "var n, x;\nx = n + 4");
    await shows(page, "#notice", "my <i>.par was saved");
    assert.deepEqual(await texts(page, "#vars code"), ["n = 5", "x = 8"]);
    await openExample(page, "tickets_locked.par");
  }).finally(() => (own.stop(), rmSync(path.dirname(file), { recursive: true })));
});
