import assert from "node:assert/strict";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { after, before, test } from "node:test";

import { launch, openExample, serve, settled, type } from "./support.js";

let server;
let browser;
before(async () => ([server, browser] = await Promise.all([serve(), launch()])));
after(() => Promise.all([server?.stop(), browser?.close()]));

/** Runs a test on a new tab, which must throw nothing and fetch nothing from elsewhere. */
async function inTab(url, body, viewport = { width: 1366, height: 768 }) {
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

const scenario = (name, body, viewport) => test(name, () => inTab(server.url, body, viewport));
const shows = (page, selector, hasText) => page.locator(selector, { hasText }).first().waitFor();
const texts = (page, selector) => page.locator(selector).allTextContents();
const number = async (page, name) => Number(await page.getAttribute("#slider", `aria-value${name}`));
const reaches = (page, step) => page.waitForSelector(`#slider[aria-valuenow="${step}"]`);

async function press(page, key, step) {
  await page.keyboard.press(key);
  await reaches(page, step);
}

/** Puts the cursor behind a piece of the text, or selects the piece. */
const select = (page, piece, whole = true) =>
  page.$eval(
    "#source",
    (source, [piece, whole]) => {
      const end = source.value.lastIndexOf(piece) + piece.length;
      source.focus();
      source.setSelectionRange(whole ? end - piece.length : end, end);
    },
    [piece, whole],
  );

scenario("an edit shows its result, and reuses the rest", async (page) => {
  await type(page, "var s, t;\nfor i = 1 to 100000 do s = s + i od;\nt = 6 * 7");
  assert.deepEqual(await texts(page, "#vars code"), ["s = 5000050000", "t = 42"]);
  assert.deepEqual(await texts(page, "#painted .keyword"), ["var", "for", "to", "do", "od"]);
  await page.keyboard.type("0");
  await shows(page, "#vars", "t = 420");
  assert.equal(await page.textContent("#work"), "100% reused");
});

scenario("blocks, waits at an await, choices and arrays of arrays are shown", async (page) => {
  await type(page, "var g[2][2], atomic;\npar await atomic\n|| atomic g[1][0] = choose(7, 7); atomic = 1 end\nrap");
  assert.deepEqual(await texts(page, "#painted .keyword"), ["var", "par", "await", "atomic", "end", "rap"]);
  assert.deepEqual(await texts(page, "#vars code"), ["g = [[0, 0], [7, 0]]", "atomic = 1"]);
  assert.deepEqual(await texts(page, "#variables code"), ["g = [[0, 0], [7, 0]]", "atomic = 1"]);
  await page.getByRole("tab", { name: "Objects" }).click();
  await shows(page, ".node .title", "array of 2");
  assert.deepEqual(await texts(page, ".node .value"), ["[0, 0]", "[7, 0]"]);
  assert.deepEqual(await drawn(page, "0.1"), ["forks", "life", "waits", "blocks", "runs"]);
  assert.deepEqual(await drawn(page, "0.2"), ["forks", "life", "blocks", "runs", "choices"]);
  await page.focus("#slider");
  await press(page, "Home", 0);
  await press(page, "ArrowRight", 1);
  await shows(page, "#processes", "waits at `await atomic` on line 2, with atomic = 0");
  await press(page, "ArrowRight", 2);
  await shows(page, "#processes", "is in an atomic block");
  await shows(page, "#choice", "The next step chooses 7");
});

/** Each box by its title, with the variables above it and the texts inside it. */
const boxes = async (page) =>
  Object.fromEntries(
    await page.$$eval("#graph .node", (nodes) =>
      nodes.map((node) => {
        const all = (selector) => [...node.querySelectorAll(selector)].map((text) => text.textContent).join(" ");
        return [all(".title"), [all(".names"), all(".note, .value")]];
      }),
    ),
  );

/** The kinds of bar that a lane has. */
const drawn = (page, process) =>
  page.$$eval(`.lane[data-process="${process}"] path:not([d=""])`, (paths) => paths.map((path) => path.classList[0]));

scenario("records, arrays and channels are drawn with the variables of each process", async (page) => {
  await type(
    page,
    `record Node(value, next);
var top = Node(0, Node(2, nil)), gone = Node(3, nil), c = channel(3), spare = top, ready, m;
invariant top != nil;
proc hold(p) is lock m; cond_wait(ready, m) end
free(gone); spare = nil; send(c, 7); send(c, array(2));
par hold(top.next) || begin var mine = top; progress; await false end rap`,
  );
  const keywords = await texts(page, "#painted .keyword");
  for (const word of ["record", "invariant", "progress"]) assert.ok(keywords.includes(word), word);
  await page.getByRole("tab", { name: "Objects" }).click();
  await shows(page, ".node .title", "Node#1");
  assert.deepEqual(await boxes(page), {
    "Node#1": ["0.1:p", "2 nil"],
    "Node#2": ["top 0.2:mine", "0 •"],
    "Node#3": ["gone", "freed, line 5"],
    "Channel#1": ["c", "room 3 7 •"],
    "array#1": ["", "length 2 0 0"],
  });
  assert.deepEqual(await texts(page, ".freed .title"), ["Node#3"]);
  assert.deepEqual((await texts(page, "#graph .edge text")).sort(), ["[1]", "next"]);
  const variables = await texts(page, "#variables code");
  for (const row of ["top = Node#2", "spare = nil", "m = 0"]) assert.ok(variables.includes(row), `${variables}`);
  assert.doesNotMatch(await page.textContent("#state"), /Waiter|atomic/);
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
  await shows(page, "#processes", /daemon, line 2, waits .*Channel#1/);
});

scenario("the few records of a long run stay close together", async (page) => {
  await type(page, "record Node(next); var p;\nfor i = 1 to 5000 do p = Node(Node(nil)) od");
  await page.getByRole("tab", { name: "Objects" }).click();
  await shows(page, ".node .title", "Node#10000");
  assert.ok((await page.locator("#graph").boundingBox()).height < 900);
});

scenario("the painted text follows any edit", async (page) => {
  await type(page, "var x;\nx = 1;\nx = 1;\nx = 2");
  for (const keys of ["Enter", "ArrowUp", "/", "*", "Enter", "Control+a", "Tab", "Home", "Backspace", "Control+z"]) {
    await page.keyboard.press(keys);
    const lines = await page.$$eval("#painted > div", (all) =>
      all.map((line) => [...line.childNodes].map((node) => (node.className === "badges" ? "" : node.textContent)).join("")),
    );
    assert.equal(lines.join("\n"), `${await page.inputValue("#source")} `);
  }
  assert.match(await page.inputValue("#source"), /^ {4}var x;\n {4}x = 1;/);
});

scenario("an error shows in its place, and the last good run stays", async (page) => {
  await type(page, "var x; x = 1");
  await page.fill("#source", "// 🌊 引き潮\nvar x; x := 2");
  await shows(page, "#remarks", "Line 2: `:=` is not an operator");
  assert.deepEqual(await texts(page, "#painted .error"), [":="]);
  assert.deepEqual(await texts(page, "#painted .comment"), ["// 🌊 引き潮"]);
  await page.click("#to-start");
  await reaches(page, 0);
  assert.deepEqual(await texts(page, "#variables code"), ["x = 0"]);
});

scenario("the overbooked sale is found, loaded and stepped back to its race, by keyboard", async (page) => {
  await page.fill("#seed", "1");
  await shows(page, "#vars", "seats = 0");
  const tabTo = async (target) => {
    for (let presses = 0; !(await target.evaluate((element) => element === document.activeElement)); presses++) {
      assert.ok(presses < 60);
      await page.keyboard.press("Tab");
    }
  };
  await tabTo(page.locator("#explore"));
  await page.keyboard.press("Enter");
  await shows(page, "#verdict", "Every schedule was covered");
  assert.deepEqual(await texts(page, "#outcomes code"), ["seats = -1", "seats = 0"]);
  await tabTo(page.locator("#outcomes button").first());
  await page.keyboard.press("Enter");
  await shows(page, "#vars", "seats = -1");
  await settled(page);
  assert.deepEqual(await texts(page, ".lane text"), ["0", "0.1", "0.2"]);
  let step = await number(page, "now");
  const variables = async () => (await texts(page, "#variables code")).join();
  while ((await variables()) === "seats = -1") await press(page, "ArrowLeft", --step);
  assert.equal(await variables(), "seats = 0");
  assert.match(await page.textContent("#painted .chosen"), /seats = seats - 1/);
  assert.match((await texts(page, "#values li"))[0], /^10\.\d\.w1#/);
  while (!(await page.textContent("#happening"))) await press(page, "ArrowLeft", --step);
  assert.match(await page.textContent("#happening"), /^Race on seats/);
  assert.ok((await page.locator("#lanes .race").count()) > 0);
});

scenario("the nodes of a growing list stay where they are, from step to step and edit to edit", async (page) => {
  await openExample(page, "linked_list.rplpp");
  const places = () =>
    page.$$eval("#graph .node", (nodes) =>
      nodes.map((node) => {
        const { x, y } = node.querySelector("rect").getBoundingClientRect();
        return [node.querySelector("title").textContent.match(/value = (\d+)/)?.[1] ?? "list", `${Math.round(x)} ${Math.round(y)}`];
      }),
    );
  const whole = new Map(await places());
  assert.equal(new Set(whole.values()).size, 7);
  assert.deepEqual((await texts(page, "#graph .edge text")).sort(), ["head", ...Array(5).fill("next")]);
  const box = await page.locator("#lanes").boundingBox();
  const sizes = [];
  await page.mouse.move(box.x + 2, box.y + 15);
  await page.mouse.down();
  await reaches(page, 0);
  for (let part = 1; part <= 12; part++) {
    const before = await number(page, "now");
    await page.mouse.move(box.x + (box.width * part) / 12, box.y + 15);
    await page.waitForSelector(`#slider:not([aria-valuenow="${before}"])`);
    const now = await places();
    // A new link is 0 until it gets its value.
    for (const [value, place] of now) assert.ok(value === "0" ? [...whole.values()].includes(place) : whole.get(value) === place);
    sizes.push(now.length);
  }
  await page.mouse.up();
  assert.deepEqual(sizes, sizes.toSorted());
  assert.ok(new Set(sizes).size >= 4, `${sizes}`);

  await select(page, "new Link head");
  await page.keyboard.insertText("local int[] spare = nil new int[2] spare delete int[2] spare delocal int[] spare = nil new Link head");
  await select(page, "5");
  await page.keyboard.insertText("7");
  await shows(page, "#graph .value", "49");
  const longer = new Map(await places());
  assert.equal(longer.size, 9);
  for (const [value, place] of whole) assert.equal(longer.get(value), place);
});

scenario("markup in a program, its output and its errors stays text", async (page) => {
  const markup = "<img src=x onerror=alert(1)><b>bold</b>";
  await type(page, `var x; // ${markup}\npar print("${markup}") || skip rap;\nassert x /* ${markup} */ == 1`);
  assert.equal(await page.textContent("#output"), `${markup}\n`);
  await shows(page, "#status", markup);
  await page.click("#explore");
  await shows(page, "#outcomes", markup);
  await page.click("#tab-bytecode");
  await shows(page, "#instructions", markup);
  await page.fill("#source", `var x; x = "${markup}"`);
  await shows(page, "#remarks", markup);
  assert.equal(await page.locator("main img, main b").count(), 0);
});

scenario("an endless loop shows its first part, and then a good program runs", async (page) => {
  await page.fill("#source", 'var x; print("first"); while 1 do x = x + 1 od');
  await shows(page, "#status", "reached the limit of 5000000 steps");
  assert.equal(await page.textContent("#output"), "first\n");
  await type(page, "var x; while 1 do x = x + 1; print(x) od");
  await shows(page, "#status", "reached the limit of 64 KiB of output");
  assert.match(await page.textContent("#output"), /^1\n2\n3\n/);
  await type(page, "var a[1000000000];");
  await shows(page, "#status", "256 MiB of memory");
  await type(page, "var x; x = 6 * 7");
  assert.deepEqual([await page.textContent("#status"), await texts(page, "#vars code")], ["Finished", ["x = 42"]]);
});

test("an edit cancels a run and a search that would not end", async () => {
  const patient = await serve("--max-steps", "1000000000000", "--max-memory", "4G");
  await inTab(patient.url, async (page) => {
    await page.fill("#source", "while 1 do skip od");
    await shows(page, "#painted .keyword", "skip");
    await type(page, "var x; par each i = 1 to 12 do for j = 1 to 50 do x = x * 3 + i od rap");
    await page.click("#explore");
    await shows(page, "#explore", "Stop");
    await type(page, "var x; x = 1");
    assert.deepEqual([await texts(page, "#vars code"), await page.textContent("#explore")], [["x = 1"], "Explore"]);
  }).finally(patient.stop);
});

scenario("a line offers the moments at which it ran, and the output follows", async (page) => {
  await type(page, 'var x;\nfor i = 1 to 3 do\n    print("🌊", i);\n    x = x + i\nod');
  await select(page, "x + i", false);
  await shows(page, "#visits", "Line 4 ran 3 times");
  await page.locator("#visits button").nth(1).click();
  await shows(page, "#variables", "i = 2");
  assert.deepEqual(await texts(page, "#variables code"), ["x = 1", "i = 2"]);
  assert.deepEqual(await texts(page, "#printed, #unprinted"), ["🌊 1\n🌊 2\n", "🌊 3\n"]);
});

scenario("a deadlock shows who waits, and for what", async (page) => {
  await openExample(page, "philosophers.par");
  await page.click("#explore");
  await page.click("#outcomes .deadlock");
  await shows(page, "#processes", "waits for the lock chopstick[1], held by process 0.2");
  const waits = await page.$$eval(".lane .waits", (all) => all.map((path) => path.getAttribute("d") !== ""));
  assert.deepEqual(waits, [false, true, true, true]);
  await inTab(page.url(), (other) => shows(other, "#status", "deadlock"));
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
  await page.check("#library");
  await type(page, text);
  await page.waitForURL(/#library=1&program=Y2xhc3Mg/);
  await inTab(page.url(), async (other) => {
    assert.deepEqual([await other.inputValue("#source"), await other.textContent("#output")], [text, "引き潮 & #?"]);
  });
  await inTab(`${server.url}#program=%%%`, (other) => shows(other, "#notice", "The link is damaged"));
});

scenario(
  "every example runs, and fits a phone",
  async (page) => {
    for (const name of (await texts(page, "#examples option")).slice(1)) {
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
