// The editor.

import assert from "node:assert/strict";

import { becomes, reaches, scenario, shows, texts } from "./scenario.js";
import { type } from "./support.js";

const text = (page) => page.inputValue("#source");

scenario("typing indents, closes brackets, and is undone by phrase", async (page) => {
  // A pause ends a phrase, and a busy machine must not make one.
  await page.evaluate(() => void (performance.now = () => 0));
  await type(page, "");
  await page.keyboard.type("var x;\nwhile x < 3 do\nprint(x);\nx += 1\nod\n");
  assert.equal(await text(page), "var x;\nwhile x < 3 do\n    print(x);\n    x += 1\nod\n");
  await type(page, "var x;");
  await page.keyboard.type(" x = 1; x = 22");
  await page.keyboard.press("Control+z");
  assert.equal(await text(page), "var x; x = 1;");
  await page.keyboard.press("Control+Shift+z");
  assert.equal(await text(page), "var x; x = 1; x = 22");
  await page.keyboard.type(" * (");
  assert.equal(await text(page), "var x; x = 1; x = 22 * ()");
  await page.keyboard.press("Backspace");
  assert.equal(await text(page), "var x; x = 1; x = 22 * ");
  await page.keyboard.type("(2)");
  await becomes(() => texts(page, "#painted .bracket"), ["(", ")"]);
});

scenario("lines are indented, outdented and commented, and Escape leaves", async (page) => {
  await type(page, "skip;\nskip");
  await page.keyboard.press("Control+a");
  for (const [key, expected] of [
    ["Tab", "    skip;\n    skip"],
    ["Control+/", "    // skip;\n    // skip"],
    ["Shift+Tab", "// skip;\n// skip"],
    ["Control+/", "skip;\nskip"],
  ]) {
    await page.keyboard.press(key);
    assert.equal(await text(page), expected, key);
  }
  await page.keyboard.press("Escape");
  assert.equal(await page.evaluate(() => document.activeElement.id), "slider");
});

scenario("completion knows the program's names and the predefined ones", async (page) => {
  await type(page, "record Node(value, next); var first = Node(1, nil); // 🌊\n");
  await page.keyboard.type("fir");
  await shows(page, "#completions", "var first");
  await page.keyboard.press("Tab");
  await page.keyboard.type(".");
  await becomes(() => texts(page, "#completions code"), ["value", "next"]);
  await page.keyboard.press("ArrowDown");
  await page.keyboard.press("Enter");
  await page.keyboard.type(" = f");
  await page.keyboard.press("Control+Space");
  await page.locator("#completions li", { hasText: "fetch_add" }).click();
  assert.match(await text(page), /\nfirst\.next = fetch_add$/);
});

scenario("an edit shows its result, and reuses the rest", async (page) => {
  await type(page, "var s, t;\nfor i = 1 to 100000 do s = s + i od;\nt = 6 * 7");
  assert.deepEqual(await texts(page, "#vars code"), ["s = 5000050000", "t = 42"]);
  assert.deepEqual(await texts(page, "#painted .keyword"), ["var", "for", "to", "do", "od"]);
  await page.keyboard.type("0");
  await shows(page, "#vars", "t = 420");
  assert.equal(await page.textContent("#work"), "100% reused from the last run");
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
  await shows(page, "#remarks", "Line 2: := is not an operator");
  assert.deepEqual(await texts(page, "#painted .error"), [":="]);
  assert.deepEqual(await texts(page, "#painted .comment"), ["// 🌊 引き潮"]);
  await page.click("#to-start");
  await reaches(page, 0);
  assert.deepEqual(await texts(page, "#processes code"), ["x = 0"]);
});
