// Times edits and moves in Chromium, from the event to the frame that shows the answer.

import { exampleNames, launch, openExample, serve, settled } from "./support.js";

const RUNS = 20;
/** Programs whose runs have a million steps or more. */
const LONG_RUNS = {
  "a loop": "var s, a[100];\nfor i = 1 to 500000 do\n  s = s + i;\n  a[i % 100] = s\nod",
  "four processes and a lock": "var x, m;\npar each p = 1 to 4 do\n  for i = 1 to 60000 do lock m; x = x + 1; unlock m od\nrap",
  "a tree of objects": `class Main Tree tree method main()
    new Tree tree
    for i in (1..6000) do call tree::add(i * 7919 % 10007) end`,
};

/** In the page: does `action`, and gives the time until a frame has been drawn with the new moment. */
function timing() {
  window.timed = (action) =>
    new Promise((resolve) => {
      const slider = document.getElementById("slider");
      const start = performance.now();
      const observer = new MutationObserver(() => {
        if (document.body.classList.contains("outdated")) return;
        observer.disconnect();
        requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - start)));
      });
      observer.observe(slider, { attributeFilter: ["aria-valuenow"] });
      action();
    });
}

function row(title, times) {
  times.sort((a, b) => a - b);
  const [median, worst] = [times[times.length >> 1], times.at(-1)].map((time) => `${time.toFixed(0)} ms`);
  console.log(`| ${title} | ${times.length} | ${median} | ${worst} |`);
}

const [server, browser] = await Promise.all([serve(), launch()]);
try {
  const page = await browser.newPage({ viewport: { width: 1366, height: 768 } });
  await page.addInitScript(timing);
  await page.goto(server.url);
  await page.waitForSelector("#examples option", { state: "attached" });
  console.log("| In the page | Times | Median | Slowest |\n|---|--:|--:|--:|");
  // The floor: what the browser takes to draw a change that needs no server.
  const local = () => window.timed(() => document.getElementById("slider").setAttribute("aria-valuenow", 0));
  const floor = [];
  const edits = [];
  for (const name of await exampleNames(page)) {
    await openExample(page, name);
    await page.focus("#source");
    for (let run = 0; run < 5; run++) {
      floor.push(await page.evaluate(local));
      const edit = () => {
        const source = document.getElementById("source");
        // In front of the last line that is an indented store or call, or else at the end.
        const last = [...source.value.matchAll(/^ +(?:print\("a"\);? )*(?=(?:if .* then )?[\w.[\]]+ [-+]?= |call )/gm)].at(-1);
        const offset = last ? last.index + last[0].length : source.value.length;
        source.setSelectionRange(offset, offset);
        return window.timed(() => document.execCommand("insertText", false, source.value.includes("class ") ? 'print("a") ' : 'print("a"); '));
      };
      edits.push(await page.evaluate(edit));
    }
  }
  row("A frame with nothing to work out", floor);
  row("An edit to each example", edits);
  for (const [title, text] of Object.entries(LONG_RUNS)) {
    await page.fill("#source", text);
    if (text.startsWith("class")) await page.check("#library");
    await settled(page);
    // A search that is still going would take a core.
    await page.$eval("#explore", (button) => !button.hidden && button.textContent === "Stop" && button.click());
    const box = await page.locator("#lanes").boundingBox();
    const moves = [];
    for (let run = 0; run < 5 * RUNS; run++) {
      await page.evaluate(() => {
        const wait = (resolve) => document.addEventListener("pointerdown", () => resolve(window.timed(() => {})), { once: true, capture: true });
        window.move = new Promise(wait);
      });
      // Multiples of the golden ratio spread the clicks evenly, each far from the one before.
      await page.mouse.click(box.x + 60 + ((run * 0.618034) % 1) * (box.width - 80), box.y + 15);
      moves.push(await page.evaluate(() => window.move));
    }
    const steps = Number(await page.getAttribute("#slider", "aria-valuemax"));
    row(`A jump in ${title}, of ${(steps / 1e6).toFixed(1)} million steps`, moves);
  }
} finally {
  server.stop();
  await browser.close();
}
