// Stepping through a run, and being its scheduler.

import assert from "node:assert/strict";

import { areInView, becomes, card, faultyProgram, inTab, number, press, reaches, scenario, searched, select, shows, texts } from "./scenario.js";
import { openExample, type } from "./support.js";

const rows = (page) => page.$$eval(".row", (all) => all.map((row) => `${row.dataset.process} ${row.querySelector(".deed").textContent.replace(/^[\d.]+ /, "")}`));

async function startOver(page, text) {
  await type(page, text);
  await searched(page);
  await page.click("#to-start");
  await reaches(page, 0);
  await page.click(`${card("0")} .step`);
  await shows(page, "#work", "scheduled by you");
}

scenario("the user loses an update by hand, rolls one process back, and lets the run end", async (page) => {
  await startOver(page, "var x, y;\npar x = x + 1\n|| x = x + 10\n|| y = 5\nrap");
  for (const process of ["0.1", "0.2", "0.2", "0.3"]) await page.click(`${card(process)} .step`);
  await becomes(() => rows(page), ["0.1 read x = 0", "0.2 read x = 0", "0.2 wrote x = 10", "0.3 wrote y = 5"]);
  await shows(page, `${card("0.1")} .held`, "in hand: x = 0");
  await page.click(`${card("0.2")} .undo`);
  await becomes(() => rows(page), ["0.1 read x = 0", "0.2 read x = 0", "0.3 wrote y = 5"]);
  for (const process of ["0.2", "0.1"]) await page.click(`${card(process)} .step`);
  await shows(page, ".row .mark", "overwrites");
  await page.click("#finish");
  await becomes(() => texts(page, "#vars code"), ["x = 1", "y = 5"]);
});

scenario("the user breaks an invariant by hand", async (page) => {
  await openExample(page, "look_then_flag.par");
  await startOver(page, await page.inputValue("#source"));
  for (const process of ["0.1", "0.2", "0.1", "0.2", "0.1", "0.2"]) await page.click(`${card(process)} .step`);
  await becomes(() => texts(page, "#status, #work"), ["Line 8: invariant broken: not (inside[0] and inside[1])", "scheduled by you"]);
  await shows(page, card("0.2"), "breaks the invariant with its next step");
});

scenario("the user picks a choice, and a process that cannot step says why", async (page) => {
  await startOver(page, "var x, m;\npar lock m; x = choose(1, 3); unlock m\n|| lock m; unlock m\nrap");
  await page.click(`${card("0.1")} .step`);
  await shows(page, card("0.2"), "waits for the lock m, held by process 0.1");
  assert.equal(await page.getAttribute(`${card("0.2")} .step`, "aria-disabled"), "true");
  await page.locator(`${card("0.1")} .choices button`, { hasText: "2" }).click();
  await shows(page, "#last", "chose 2");
  await page.click("#finish");
  await shows(page, "#vars", "x = 2");
});

scenario("a link carries the moves and the step", async (page) => {
  await startOver(page, "var x;\npar x = x + 1 || x = x + 10 rap");
  for (const process of ["0.2", "0.1", "0.2"]) await page.click(`${card(process)} .step`);
  const made = ["0.2 read x = 0", "0.1 read x = 0", "0.2 wrote x = 10"];
  await becomes(() => rows(page), made);
  const step = await page.locator(".row").nth(1).getAttribute("data-step");
  await page.locator(".row").nth(1).click();
  await page.waitForURL(new RegExp(`moves=.*step=${step}&`));
  await inTab(page.url(), async (other) => {
    await becomes(() => rows(other), made);
    await reaches(other, step);
  });
});

scenario("each call has a frame, and each step says what it read and wrote", async (page) => {
  await type(page, "var r;\nfunc fact(n) is\n    if n == 0 then\n        return 1\n    fi\nreturn n * fact(n - 1)\nr = fact(5)");
  await select(page, "return 1", false);
  await page.locator("#visits button").click();
  await becomes(() => texts(page, ".frame .call code"), [5, 4, 3, 2, 1, 0].map((n) => `fact(${n})`));
  assert.ok(await areInView(page, ".frame"));
  await page.click("#to-end");
  await shows(page, "#last", "wrote r = 120");
  assert.equal(await page.locator("#state .stack").count(), 0);
  await page.click("#tab-bytecode");
  assert.ok((await texts(page, "#values li")).length > 0);
});

scenario("the timeline of ROOPL++ marks calls and uncalls, and zooms", async (page) => {
  await type(page, faultyProgram("list.rplpp"));
  assert.deepEqual(await texts(page, "#lanes .uncall title"), ["uncall Main::push"]);
  const calls = () => page.locator("#lanes .call", { hasText: "push" }).count();
  assert.equal(await calls(), 6);
  await page.click("#narrow");
  assert.ok((await calls()) < 4);
  await page.click("#widen");
  assert.equal(await calls(), 6);
});

scenario("a test in ROOPL++ says what it read", async (page) => {
  await type(page, "class A int x method main() x += 4 call m(3)\nmethod m(int k)\nif k < x then\nskip\nfi x = 4");
  await select(page, "k < x", false);
  await page.locator("#visits button").click();
  await shows(page, "#next", "line 3: read k = 3, read x = 4");
});

scenario("Play goes through the run, and stops at its end", async (page) => {
  await type(page, "var x; x = 1; x = 2");
  await page.$eval("#slider", (slider) => {
    window.shown = new Set();
    new MutationObserver(() => window.shown.add(Number(slider.ariaValueNow))).observe(slider, { attributeFilter: ["aria-valuenow"] });
  });
  await page.click("#play");
  const last = await number(page, "max");
  await page.waitForFunction((last) => window.shown.size > 1 && window.shown.has(last), last);
  await shows(page, "#play", "Play");
});

/** The kinds of bar that a lane has. */
const drawn = (page, process) =>
  page.$$eval(`.lane[data-process="${process}"] path:not([d=""])`, (paths) => paths.map((path) => path.classList[0]));

scenario("blocks, waits at an await, choices and arrays of arrays are shown", async (page) => {
  await type(page, "var g[2][2], atomic;\npar await atomic\n|| atomic g[1][0] = choose(7, 7); atomic = 1 end\nrap");
  assert.deepEqual(await texts(page, "#painted .keyword"), ["var", "par", "await", "atomic", "end", "rap"]);
  assert.deepEqual(await texts(page, "#vars code"), ["g = [[0, 0], [7, 0]]", "atomic = 1"]);
  await page.getByRole("tab", { name: "Objects" }).click();
  await shows(page, ".node .title", "array of 2");
  assert.deepEqual(await texts(page, ".node .value"), ["[0, 0]", "[7, 0]"]);
  assert.deepEqual(await drawn(page, "0.1"), ["forks", "life", "waits", "blocks", "runs"]);
  assert.deepEqual(await drawn(page, "0.2"), ["forks", "life", "blocks", "runs", "choices"]);
  await page.focus("#slider");
  await press(page, "Home", 0);
  await press(page, "ArrowRight", 1);
  await shows(page, "#processes", "waits at await atomic on line 2, with atomic = 0");
  await press(page, "ArrowRight", 2);
  await shows(page, "#processes", "is in an atomic block");
  await shows(page, "#next", "chose 7");
});

scenario("lanes show daemons, and waits on channels and conditions", async (page) => {
  await type(
    page,
    `var c = channel(0), ready, m, n;
par daemon while true do print(receive(c)) od
|| send(c, 1); await ready; notify(ready)
|| lock m; cond_wait(ready, m); unlock m
|| daemon n = n
rap`,
  );
  assert.deepEqual(await drawn(page, "0.1"), ["forks", "life", "daemon", "waits", "runs"]);
  assert.ok((await drawn(page, "0.2")).includes("waits"));
  assert.deepEqual(await drawn(page, "0.3"), ["forks", "life", "waits", "runs"]);
  assert.deepEqual(await drawn(page, "0.4"), ["forks", "life", "daemon", "runs"]);
  await page.focus("#slider");
  const last = await number(page, "max");
  await press(page, "End", last);
  await press(page, "ArrowLeft", last - 1);
  await shows(page, "#processes", /daemon, line 2.*waits .*Channel#1/);
});

scenario("a line offers the moments at which it ran, and the output follows", async (page) => {
  await type(page, 'var x;\nfor i = 1 to 3 do\n    print("🌊", i);\n    x = x + i\nod');
  await select(page, "x + i", false);
  await shows(page, "#visits", "Line 4 ran 3 times");
  await page.locator("#visits button").nth(1).click();
  await shows(page, "#processes", "i = 2");
  assert.deepEqual(await texts(page, "#processes code"), ["x = 1", "i = 2"]);
  assert.deepEqual(await texts(page, "#printed, #unprinted"), ["🌊 1\n🌊 2\n", "🌊 3\n"]);
});
