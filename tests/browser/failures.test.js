// The search, its verdict, and how a failing run is shown.

import assert from "node:assert/strict";
import { test } from "node:test";

import { LOST_UPDATE, areInView, becomes, card, failing, inTab, number, reaches, scenario, shows, texts } from "./scenario.js";
import { openExample, serve, settled, type } from "./support.js";

scenario("a lost update opens on its schedule, with the stale read marked", async (page) => {
  await type(page, LOST_UPDATE);
  await failing(page);
  assert.match(await page.textContent("#cause"), /^Lost update/);
  assert.match(await page.textContent("#status"), /^Line 7: assertion failed: count == 4 \(count was [13]\)$/);
  assert.deepEqual((await texts(page, "#columns .column")).slice(1), ["0.1add(1)", "0.2add(3)"]);
  assert.deepEqual(await texts(page, ".row .mark"), ["stale", "overwrites"]);
  assert.ok(await areInView(page, ".row, #cause, #verdict, #lanes .stale"));

  const stale = page.locator(".row.marked").first();
  const [step, process] = [Number(await stale.getAttribute("data-step")), await stale.getAttribute("data-process")];
  await stale.click();
  await reaches(page, step);
  assert.equal(await page.textContent("#next"), `Next ${process} line 3: read count = 0stale`);
  assert.match(await page.textContent("#painted .chosen"), /var seen = count/);
  await page.getByRole("button", { name: "Line 7" }).click();
  await reaches(page, await number(page, "max"));
  assert.match(await page.textContent("#painted .failed"), /assert count/);
  await page.click("#tab-races");
  await page.locator("#races button").first().click();
  await shows(page, "#happening", /^Race on count/);
});

scenario("the failure stays in view through an edit, until the edit is the cure", async (page) => {
  await type(page, LOST_UPDATE);
  await failing(page);
  await page.keyboard.type(" // why");
  await settled(page);
  await failing(page);
  assert.match(await page.textContent("#status"), /assertion failed/);
  await type(page, LOST_UPDATE.replace("par add(1) || add(3)", "par atomic add(1) end || atomic add(3) end"));
  await shows(page, "#verdict", /^No schedule fails. There is 1 outcome. Every schedule was tried/);
  assert.equal(await page.textContent("#status"), "This run finishes.");
});

scenario("another outcome can be shown, by keyboard, and the verdict stays", async (page) => {
  await type(page, LOST_UPDATE);
  await failing(page);
  await page.focus("#tab-schedule");
  await page.keyboard.press("ArrowRight");
  await page.keyboard.press("ArrowRight");
  await page.locator("#outcomes button", { hasText: "count = 4" }).filter({ hasText: "finished" }).press("Enter");
  await shows(page, "#status", "This run finishes.");
  assert.match(await page.textContent("#verdict"), /^Some schedule fails/);
  await page.click("#show-failure");
  await shows(page, "#status", "assertion failed");
});

scenario("a deadlock of five shows who waits for whom, all in view", async (page) => {
  await openExample(page, "philosophers.par");
  await page.fill("#inputs [name=seats]", "5");
  await becomes(() => texts(page, "#ring .process"), ["0.1", "0.2", "0.3", "0.4", "0.5"]);
  await failing(page);
  assert.match(await page.getAttribute("#ring", "aria-label"), /^0.1 waits for chopstick\[1\], which 0.2 has/);
  await shows(page, card("0.1"), "waits for the lock chopstick[1], held by process 0.2");
  assert.ok(await areInView(page, "#ring, #cause, .row, #processes .waiting"));
  await page.fill("#inputs [name=ordered]", "1");
  await shows(page, "#verdict", "No schedule fails");
});

scenario("a hang shows its cycle, and Play goes round it", async (page) => {
  await openExample(page, "after_you.par");
  await failing(page);
  assert.match(await page.textContent("#status"), /^livelock/);
  assert.ok(await areInView(page, "#cycle, #lanes .cycle"));
  const first = Number(await page.locator("#cycle .row").first().getAttribute("data-step"));
  await page.locator("#cycle .row").last().click();
  await page.click("#play");
  await page.waitForFunction((first) => Number(document.getElementById("slider").ariaValueNow) <= first, first);
  assert.equal(await page.textContent("#play"), "Pause");
});

scenario("twelve processes have twelve colours, and what is selected comes into view", async (page) => {
  await type(page, "var x;\npar each i = 1 to 12 do\n    x = x + 1\nrap;\nassert x == 12");
  await failing(page);
  const colours = await page.$$eval(".lane > text", (labels) => labels.map((label) => getComputedStyle(label).fill));
  assert.equal(new Set(colours).size, 13);
  await page.uncheck("#only-clues");
  await page.locator('.row[data-process="0.12"]').first().click();
  await becomes(() => areInView(page, `.lane[data-process="0.12"] > text, ${card("0.12")} .title`), true);
});

scenario("a long search shows its progress and its outcomes, and says what ended it", async (page) => {
  await type(page, "var x; par each i = 1 to 12 do for j = 1 to 50 do x = (x * 3 + i) % 1000003 od rap");
  await shows(page, "#verdict", /The search goes on: [\d,]+ states, \d+ s/);
  await shows(page, "#tab-outcomes", /\(\d/);
  // On a slow machine, the search may have run out of time by now.
  await page.$eval("#explore", (button) => button.textContent === "Stop" && button.click());
  await shows(page, "#verdict", /^Incomplete\..*Not every schedule was tried.*: .+/);
  assert.equal(await page.textContent("#explore"), "Search with no time limit");
});

test("an edit cancels a run and a search that would not end", async () => {
  const patient = await serve("--max-steps", "1000000000000", "--max-memory", "4G");
  await inTab(patient.url, async (page) => {
    await page.fill("#source", "while 1 do skip od");
    await shows(page, "#painted .keyword", "skip");
    await type(page, "var x; par each i = 1 to 12 do for j = 1 to 50 do x = x * 3 + i od rap");
    await shows(page, "#explore", "Stop");
    await type(page, "var x; x = 1");
    await shows(page, "#verdict", "The run finishes");
    assert.deepEqual(await texts(page, "#vars code"), ["x = 1"]);
  }).finally(patient.stop);
});

scenario("an endless loop shows its first part, and then a good program runs", async (page) => {
  await page.fill("#source", 'var x; print("first"); while 1 do x = x + 1 od');
  await shows(page, "#status", /limit of 5,000,000 loop passes and calls|goes on for ever/);
  assert.equal(await page.textContent("#output"), "first\n");
  await type(page, "var x; while 1 do x = x + 1; print(x) od");
  await shows(page, "#status", "reached the limit of 64 KiB of output");
  assert.match(await page.textContent("#output"), /^1\n2\n3\n/);
  await type(page, "var a[1000000000];");
  await shows(page, "#status", "256 MiB of memory");
  await type(page, "var x; x = 6 * 7");
  assert.deepEqual([await page.textContent("#status"), await texts(page, "#vars code")], ["This run finishes.", ["x = 42"]]);
});
