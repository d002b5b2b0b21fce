// The patterns of the block language's grammar, which JavaScript reads as an editor does.

const assert = require("node:assert/strict");
const { test } = require("node:test");
const { patterns } = require("../syntaxes/par.json");

/** The pieces of a line that get a scope. The earliest match wins, and then the first pattern. */
function scoped(line, scope) {
  const rules = patterns.filter(({ match }) => match).map((rule) => ({ ...rule, regex: new RegExp(rule.match, "y") }));
  const pieces = [];
  let offset = 0;
  const matchOf = ({ regex }) => Object.assign(regex, { lastIndex: offset }).exec(line);
  while (offset < line.length) {
    const rule = rules.find(matchOf);
    const match = rule && matchOf(rule);
    if (rule?.name === scope) pieces.push(match[0]);
    if (rule?.captures?.[1].name === scope && match[1]) pieces.push(match[1]);
    offset += match ? match[0].length : 1;
  }
  return pieces.join(" ");
}

test("soft keywords are coloured where they start a statement", () => {
  const line = "const n = 1; atomic await (x) end; if a then break elif b then continue fi";
  assert.equal(scoped(line, "keyword.control"), "const atomic await end if then break elif then continue fi");
  assert.equal(scoped("proc f(ref a, ref) is ref = ref + 1", "storage.modifier"), "ref");
  assert.equal(scoped("x = cas(y, nil, choose(0, true))", "support.function"), "cas choose");
  assert.equal(scoped("x = cas(y, nil, choose(0, true))", "constant.language"), "nil true");
  const heap = "record R(progress); invariant (x); par daemon progress || daemon.record = 1 rap";
  assert.equal(scoped(heap, "keyword.control"), "record invariant par daemon progress rap");
});

test("and not where they are names", () => {
  const line = "var atomic, await; break += 1; const[0] = 1 + continue; elif = 2; atomic(3); await atomic";
  assert.equal(scoped(line, "keyword.control"), "var await");
});
