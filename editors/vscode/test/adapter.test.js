// Debugging through `ebb dap`.

const assert = require("node:assert/strict");
const { execFileSync, spawnSync } = require("node:child_process");
const { test } = require("node:test");
const { connect, ebb, launch, move, scratch, tickets, variables } = require("./client.js");

test("a data breakpoint leads back to the guilty store, and the console tries another schedule", async (t) => {
  const recording = scratch(t, "sale.ebb");
  execFileSync(ebb, ["run", tickets, "--seed", "0", "--record", recording]);
  const [client, end] = await launch(t, { program: recording });
  assert.deepEqual([end.reason, end.frame.source.path], ["end", tickets]);

  const [{ variablesReference }] = (await client.scopesRequest({ frameId: end.frame.id })).body.scopes;
  assert.equal((await variables(client, variablesReference)).seats.value, "-1");
  const { dataId } = (await client.dataBreakpointInfoRequest({ variablesReference, name: "seats" })).body;
  await client.setDataBreakpointsRequest({ breakpoints: [{ dataId, condition: "seats < 0" }] });
  const store = await move(client, "reverseContinue", { threadId: end.threadId });
  assert.deepEqual([store.reason, store.frame.name, store.frame.line], ["data breakpoint", "clerk", 9]);
  assert.deepEqual(store.order, ["reverseContinue", "thread", "thread", "stopped"]);
  const { threads } = (await client.threadsRequest()).body;
  assert.deepEqual(threads.map((thread) => thread.name), ["process 0", "process 0.1", "process 0.2"]);
  assert.equal(store.threadId, threads[2].id);

  const say = async (expression) => (await client.evaluateRequest({ expression, context: "repl" })).body.result;
  const back = await move(client, "evaluate", { expression: "reverse-step 2", context: "repl" });
  assert.deepEqual([back.order, back.frame.line], [["continued", "evaluate", "stopped"], 8]);
  await say("diverge");
  await assert.rejects(say("contineu"), /did you mean `continue`/);
  assert.equal((await move(client, "continue", { threadId: threads[1].id })).reason, "end");
  assert.equal(await say("seats + 1"), "1");
  assert.equal((await move(client, "reverseContinue", { threadId: threads[0].id })).reason, "entry");
});

test("conditional breakpoints, steps both ways, objects and output", async (t) => {
  const program = scratch(t, "a.rplpp", `class Box int[] items
    method fill(int k) items[k] += k
class Main Box box
    method main()
        new Box box
        new int[3] box.items
        for i in (0..2) do
            call box::fill(i)
        end
        show(7)`);
  const [client, hit] = await launch(t, { program }, async (client) => {
    const breakpoints = [{ line: 8, condition: "i == 2" }, { line: 99 }];
    const { body } = await client.setBreakpointsRequest({ source: { path: program }, breakpoints });
    assert.deepEqual(body.breakpoints.map((point) => point.verified), [true, false]);
  });
  assert.deepEqual([hit.reason, hit.frame.line], ["breakpoint", 8]);
  const { scopes } = (await client.scopesRequest({ frameId: hit.frame.id })).body;
  const { box } = await variables(client, scopes[1].variablesReference);
  const { items } = await variables(client, box.variablesReference);
  assert.equal(items.value, "[0, 1, 0]");
  assert.equal((await variables(client, items.variablesReference))["[1]"].evaluateName, "box.items[1]");

  const lines = [];
  for (const command of ["stepIn", "stepOut", "next", "stepBack", "stepBack", "next"]) {
    lines.push((await move(client, command, { threadId: 1 })).frame.line);
  }
  assert.deepEqual(lines, [2, 7, 10, 8, 8, 8]);
  const [printed] = await Promise.all([client.waitForEvent("output"), move(client, "continue", { threadId: 1 })]);
  assert.match(printed.body.output, /7/);
  await assert.rejects(client.variablesRequest({ variablesReference: 99 }), /before the last move/);
});

test("pause stops an endless run, and a failure is an exception", async (t) => {
  const program = scratch(t, "a.par", "var spins, x;\nwhile spins do x = x + 1 od;\nassert x > 0");
  const [client] = await launch(t, { program, stopOnEntry: true, set: { spins: 1 } });
  await client.continueRequest({ threadId: 1 });
  assert.equal((await move(client, "pause", { threadId: 1 })).reason, "pause");
  assert.equal((await move(client, "stepIn", { threadId: 1 })).reason, "step");

  const [, failure] = await launch(t, { program });
  assert.deepEqual([failure.reason, failure.frame.line], ["exception", 3]);
  assert.match(failure.text, /assertion failed: x > 0/);
});

test("bad launches and bad messages get errors", async (t) => {
  const client = await connect(t);
  await assert.rejects(client.launchRequest({ program: scratch(t, "a.par", "x = ") }), /a\.par/);
  await assert.rejects(client.launchRequest({}), /needs a `program`/);
  for (const input of ["hello\r\n", "Content-Length: 99999999999\r\n\r\n", "Content-Length: 1\r\n\r\n{"]) {
    assert.equal(spawnSync(ebb, ["dap"], { input }).status, 2);
  }
});

test("a log point reports each pass in both directions, and does not stop", async (t) => {
  const program = scratch(t, "sum.par", "var s;\nfor i = 1 to 4 do\n  s = s + i\nod");
  let logged = "";
  const [client, end] = await launch(t, { program }, async (client) => {
    client.on("output", ({ body }) => (logged += body.output));
    const breakpoints = [{ line: 3, condition: "i > 2", logMessage: "s is {s}, twice {2 * s}" }];
    await client.setBreakpointsRequest({ source: { path: program }, breakpoints });
  });
  assert.deepEqual([end.reason, logged], ["end", "s is 3, twice 6\ns is 6, twice 12\n"]);
  logged = "";
  const start = await move(client, "reverseContinue", { threadId: end.threadId });
  assert.deepEqual([start.reason, logged], ["entry", "s is 6, twice 12\ns is 3, twice 6\n"]);
});

test("atomic blocks, a blocked await, choices, references and arrays of arrays", async (t) => {
  const program = scratch(t, "a.par", `const last = 2;
var g[2][3], go;
proc set(ref cell) is cell = choose(1, 9) end
par atomic
        set(g[1][last]);
        go = true
    end
||  await go
rap`);
  const [client] = await launch(t, { program, stopOnEntry: true });
  const say = async (expression) => (await client.evaluateRequest({ expression, context: "repl" })).body.result;
  const { threadId } = await move(client, "stepIn", { threadId: 1 });
  const { threads } = (await client.threadsRequest()).body;
  assert.equal(threads[2].name, "process 0.2 waits at `await go` on line 8, with go = 0");
  assert.match((await move(client, "next", { threadId: threads[2].id })).description, /waits at `await go`/);

  assert.equal((await move(client, "next", { threadId })).frame.line, 5);
  assert.match((await move(client, "next", { threadId: threads[2].id })).description, /0\.1 is in an atomic block/);
  const inside = await move(client, "stepIn", { threadId });
  await Promise.all([client.waitForEvent("stopped"), assert.rejects(say("choose 10"), /from 1 to 9/)]);
  await move(client, "evaluate", { expression: "choose 7", context: "repl" });
  const outside = await move(client, "stepOut", { threadId });
  assert.deepEqual([inside.frame.name, outside.frame.line], ["set", 6]);

  const { scopes } = (await client.scopesRequest({ frameId: outside.frame.id })).body;
  const { g } = await variables(client, scopes[1].variablesReference);
  assert.deepEqual([g.value, g.indexedVariables], ["[[0, 0, 0], [0, 0, 7]]", 2]);
  const { variablesReference } = (await variables(client, g.variablesReference))["[1]"];
  assert.equal((await variables(client, variablesReference))["[2]"].evaluateName, "g[1][2]");
  assert.equal(await say("min(g[1][last], len(g))"), "2");

  const { dataId } = (await client.dataBreakpointInfoRequest({ variablesReference, name: "[2]" })).body;
  await client.setDataBreakpointsRequest({ breakpoints: [{ dataId }] });
  const store = await move(client, "reverseContinue", { threadId });
  assert.deepEqual([store.text, store.frame.name], ["watchpoint 1: g[1][2]: 0 -> 7", "set"]);
  await client.setDataBreakpointsRequest({ breakpoints: [] });
  assert.equal((await move(client, "continue", { threadId })).reason, "end");
});

test("records, arrays and channels expand, and threads say where they wait", async (t) => {
  const program = scratch(t, "a.par", `record Node(value, next);
var head = Node(1, Node(2, nil)), cells = array(2), mail = channel(2), gone = array(1), m, c;
free(gone); send(mail, head);
par daemon lock m; cond_wait(c, m)
||  await c;
    head.next.value = 5;
    head = nil
rap`);
  const [client, stop] = await launch(t, { program }, (client) =>
    client.setBreakpointsRequest({ source: { path: program }, breakpoints: [{ line: 6 }] }));
  const { threads } = (await client.threadsRequest()).body;
  assert.equal(threads[1].name, "process 0.1 (daemon) waits on the condition c");

  const { scopes } = (await client.scopesRequest({ frameId: stop.frame.id })).body;
  const { head, cells, mail, gone, c } = await variables(client, scopes[1].variablesReference);
  assert.deepEqual([gone.value, gone.variablesReference], ["array#2 (freed at line 3)", 0]);
  assert.deepEqual([c.value, c.variablesReference], ["<waiters: process 0.1>", 0]);
  assert.deepEqual([cells.value, cells.indexedVariables, mail.indexedVariables], ["array#1 [0, 0]", 2, 1]);
  assert.equal((await variables(client, cells.variablesReference))["[1]"].evaluateName, "array#1[1]");
  assert.equal((await variables(client, mail.variablesReference))["[0]"].value, head.value);

  const { variablesReference } = (await variables(client, head.variablesReference)).next;
  assert.equal((await variables(client, variablesReference)).value.value, "2");
  const { dataId } = (await client.dataBreakpointInfoRequest({ variablesReference, name: "value" })).body;
  assert.equal(dataId, "Node#1.value");
  await client.setDataBreakpointsRequest({ breakpoints: [{ dataId }] });
  const store = await move(client, "continue", { threadId: stop.threadId });
  assert.equal(store.text, "watchpoint 2: Node#1.value: 2 -> 5");
});
