// The object graph.

import assert from "node:assert/strict";

import { areInView, becomes, faultyProgram, number, press, scenario, searched, shows, texts } from "./scenario.js";
import { type } from "./support.js";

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

/** The middle of each box in the graph's own units, by its first number. */
const places = async (page) =>
  new Map(
    await page.$$eval("#graph .node", (nodes) =>
      nodes.map((node) => {
        const { e: x, f: y } = node.transform.baseVal[0].matrix;
        return [node.querySelector("title").textContent.match(/ = (\d+)/)?.[1] ?? node.dataset.id, { x, y }];
      }),
    ),
  );

/** How many arrows run through a box. */
const crossings = (page) =>
  page.evaluate(() => {
    const boxes = [...document.querySelectorAll("#graph .box")].map((box) => box.getBoundingClientRect());
    const crosses = (path) =>
      Array.from({ length: 100 }, (_, part) => path.getPointAtLength((path.getTotalLength() * part) / 99))
        .map((point) => point.matrixTransform(path.getScreenCTM()))
        .some(({ x, y }) => boxes.some((box) => x > box.left + 2 && x < box.right - 2 && y > box.top + 2 && y < box.bottom - 2));
    return [...document.querySelectorAll("#graph .edge path")].filter(crosses).length;
  });

scenario("a tree looks like one, fits, and has nil for its leaves", async (page) => {
  await type(page, faultyProgram("tree.rplpp"));
  assert.equal(await page.locator("#graph .node").count(), 16);
  assert.ok(await areInView(page, "#graph .box"));
  assert.equal(await crossings(page), 0);
  assert.equal((await texts(page, "#graph .value")).filter((text) => text === "nil").length, 16);
  const nodes = [...(await places(page))].filter(([key]) => /^\d+$/.test(key)).sort(([a], [b]) => a - b);
  const columns = nodes.map(([, { x }]) => x);
  assert.deepEqual(columns, columns.toSorted((a, b) => a - b));
  const levels = [...new Set(nodes.map(([, { y }]) => y))].sort((a, b) => a - b);
  assert.deepEqual(levels.map((level) => nodes.filter(([, { y }]) => y === level).length), [1, 2, 4, 8]);
});

scenario("no arrow crosses a box when a list grows at its head", async (page) => {
  await type(page, faultyProgram("list.rplpp"));
  await type(page, `${faultyProgram("list.rplpp")}call push(7) call push(8) call push(9)`);
  assert.equal(await page.locator("#graph .edge").count(), 8);
  assert.equal(await crossings(page), 0);
});

const LIST = `record Node(value, prev, next);
var head, tail;
proc append(v) is
    var node = Node(v, tail, nil);
    if tail then tail.next = node else head = node fi;
    tail = node
end
for i = 1 to 4 do append(10 * i) od`;

scenario("boxes stay where they are from step to step and edit to edit, and changes are marked", async (page) => {
  await type(page, LIST);
  const whole = await places(page);
  assert.equal(new Set([...whole.values()].map(({ y }) => y)).size, 1);
  await page.focus("#slider");
  await press(page, "Home", 0);
  const marked = new Set();
  for (let step = 1; step <= (await number(page, "max")); step++) {
    await press(page, "ArrowRight", step);
    for (const [value, place] of await places(page)) assert.deepEqual(place, whole.get(value));
    for (const kind of [".node.new", ".edge.changed"]) if (await page.locator(kind).count()) marked.add(kind);
  }
  assert.equal(marked.size, 2);
  await type(page, `${LIST};\nhead.next = Node(15, head, head.next); head.next.next.prev = head.next`);
  const longer = await places(page);
  assert.equal(longer.size, 5);
  for (const [value, place] of whole) assert.deepEqual(longer.get(value), place);
  assert.equal(await crossings(page), 0);
});

scenario("a box can be dragged, and Tidy puts it back", async (page) => {
  await type(page, LIST);
  const before = (await places(page)).get("20");
  const box = await page.locator("#graph .node", { hasText: "Node#2" }).locator(".box").boundingBox();
  await page.mouse.move(box.x + 20, box.y + 10);
  await page.mouse.down();
  await page.mouse.move(box.x + 20, box.y + 160);
  await page.mouse.up();
  assert.ok((await places(page)).get("20").y > before.y + 100);
  await page.click("#tidy");
  await becomes(async () => (await places(page)).get("20"), before);
});

scenario("the view follows the action in a graph that does not fit", async (page) => {
  await type(page, LIST.replace("1 to 4", "1 to 90") + ";\ntail.value = 1;\nhead.value = 2");
  const last = await number(page, "max");
  await page.focus("#slider");
  for (const [step, title] of [[last - 1, "Node#1"], [last - 2, "Node#90"]]) {
    await press(page, "ArrowLeft", step);
    await becomes(() => texts(page, "#graph .node:has(.changed) .title"), [title]);
    assert.ok(await areInView(page, "#graph .node:has(.changed) .box"));
  }
  assert.ok((await page.$eval("#canvas", (canvas) => canvas.scrollTop)) > 0);
});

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
  await searched(page);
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
  assert.deepEqual((await page.$$eval("#graph .edge", (edges) => edges.map((edge) => edge.dataset.field))).sort(), ["[1]", "next"]);
  const variables = await texts(page, "#processes code");
  for (const row of ["top = Node#2", "spare = nil", "m = 0"]) assert.ok(variables.includes(row), `${variables}`);
  assert.doesNotMatch(await page.textContent("#state"), /Waiter|atomic/);
});

scenario("the few records of a long run stay close together", async (page) => {
  await type(page, "record Node(next); var p;\nfor i = 1 to 5000 do p = Node(Node(nil)) od");
  await page.getByRole("tab", { name: "Objects" }).click();
  await shows(page, ".node .title", "Node#10000");
  assert.ok((await page.locator("#graph").boundingBox()).height < 900);
});
