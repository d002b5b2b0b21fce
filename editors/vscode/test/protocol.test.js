// What real clients need of `ebb dap`: the order of its messages, answers while it runs, and launch keys.

const assert = require("node:assert/strict");
const fs = require("node:fs");
const path = require("node:path");
const { test } = require("node:test");
const { pathToFileURL } = require("node:url");
const { connect, launch, move, prepare, root, scratch, variables } = require("./client.js");

const say = async (client, expression, frameId) => (await client.evaluateRequest({ expression, context: "repl", frameId })).body.result;
const events = (stop) => stop.order.filter((name) => name !== "evaluate" && name !== "output");
const breakAt = (program, ...lines) => (client) => client.setBreakpointsRequest({ source: { path: program }, breakpoints: lines.map((line) => ({ line })) });

test("a command that moves or picks a process sends continued, then threads, then stopped", async (t) => {
  const program = scratch(t, "a.par", "var x;\npar x = 1\n|| x = 2\nrap");
  const [client] = await launch(t, { program, stopOnEntry: true });
  const command = (expression) => move(client, "evaluate", { expression, context: "repl" });
  assert.deepEqual(events(await command("stepi")), ["continued", "thread", "thread", "stopped"]);
  await say(client, "diverge");
  const picked = await command("process 0.2");
  assert.deepEqual([events(picked), picked.frame.line], [["continued", "stopped"], 3]);
  assert.deepEqual(events(await command("goto start")), ["continued", "thread", "thread", "stopped"]);
});

test("an endless run has a thread, prints, takes breakpoints and pauses", async (t) => {
  const program = scratch(t, "a.par", 'var x;\nprint("started");\nwhile 1 do\n  x = x + 1\nod');
  const client = await prepare(t, { program });
  const [thread, printed] = await Promise.all([client.waitForEvent("thread"), client.waitForEvent("output"), client.configurationDoneRequest()]);
  const { threadId } = thread.body;
  assert.equal(printed.body.output, "started\n");
  assert.deepEqual((await client.threadsRequest()).body.threads, [{ id: threadId, name: "process 0" }]);
  assert.ok(Number(await say(client, "x")) > 0);
  await assert.rejects(client.nextRequest({ threadId }), /pause it first/);
  const [hit] = await Promise.all([client.waitForEvent("stopped"), breakAt(program, 4)(client)]);
  assert.equal(hit.body.reason, "breakpoint");

  await breakAt(program)(client);
  const continuing = say(client, "continue");
  await client.threadsRequest();
  assert.equal((await move(client, "pause", { threadId })).reason, "pause");
  assert.match(await continuing, /interrupted/);
});

test("a step over a long call ends in the right place", async (t) => {
  const program = scratch(t, "a.par", "var x, go = 1;\nproc spin() is\n  for i = 1 to 6000000 do\n    x = i\n  od\nend\nspin();\nx = 0");
  const [client] = await launch(t, { program }, breakAt(program, 7));
  const [stop] = await Promise.all([move(client, "next", { threadId: 1 }), client.threadsRequest()]);
  assert.deepEqual([stop.reason, stop.frame.line], ["step", 8]);
});

test("in the console an expression wins, and changed breakpoints are announced", async (t) => {
  const program = scratch(t, "a.par", "var q = 1, n = 2;\nq = 5;\nn = 6");
  const [client] = await launch(t, { program }, breakAt(program, 2));
  client.log.length = 0;
  assert.deepEqual([await say(client, "q + 1"), await say(client, "n")], ["2", "2"]);
  await assert.rejects(say(client, "exit + 1"), /exit/);
  assert.deepEqual(client.log, ["evaluate", "evaluate", "evaluate"]);
  const change = async (line) => (await Promise.all([client.waitForEvent("breakpoint"), say(client, line)]))[0].body;
  assert.deepEqual(await change("d"), { reason: "removed", breakpoint: { id: 1, verified: false } });
  const { reason, breakpoint } = await change("break 3");
  assert.deepEqual([reason, breakpoint.line, breakpoint.source.path], ["new", 3, program]);
});

test("up holds in the console, and save heeds cwd", async (t) => {
  const program = scratch(t, "a.par", "proc inner() is\n  skip; print(1)\nend\nproc outer() is var refund;\n  refund = 3;\n  inner()\nend\nouter()");
  const cwd = path.dirname(program);
  const [client, { frame }] = await launch(t, { program: "a.par", cwd }, breakAt(program, 2));
  await say(client, "up", frame.id);
  await client.evaluateRequest({ expression: "1", context: "watch", frameId: frame.id });
  assert.match(await say(client, "why refund", frame.id), /refund = 3/);
  await say(client, "save fair.ebb", frame.id);
  assert.ok(fs.existsSync(path.join(cwd, "fair.ebb")));
});

test("a data breakpoint stays with its cell when another variable hides it", async (t) => {
  const program = scratch(t, "a.par", "var x;\nx = 1;\nbegin var x;\n  x = 2;\n  x = 3\nend;\nx = 4;\nx = 5");
  const [client, outer] = await launch(t, { program }, breakAt(program, 2, 5));
  const info = async ({ frame }) => (await client.dataBreakpointInfoRequest({ name: "x", frameId: frame.id })).body.dataId;
  const global = await info(outer);
  const local = await info(await move(client, "continue", { threadId: 1 }));
  assert.notEqual(global, local);
  await client.setDataBreakpointsRequest({ breakpoints: [{ dataId: global, condition: "x > 4" }, { dataId: local }] });
  const next = async () => (await move(client, "continue", { threadId: 1 })).text;
  assert.match(await next(), /x: 2 -> 3/);
  assert.match(await next(), /x: 4 -> 5/);
});

test("ROOPL++ has a source position at entry and at the end", async (t) => {
  const program = scratch(t, "a.rplpp", "class A int x\n  method main()\n    x += 1\n    x += 2");
  const [client, entry] = await launch(t, { program, stopOnEntry: true });
  const end = await move(client, "continue", { threadId: 1 });
  assert.deepEqual([entry, end].map(({ frame }) => [frame.source.path, frame.line]), [[program, 2], [program, 4]]);
});

test("noDebug runs to the end, past breakpoints", async (t) => {
  for (const [text, code, output] of [["var x;\nx = 2", 0, /x = 2/], ["skip;\nassert false", 1, /assertion failed/]]) {
    const program = scratch(t, "a.par", text);
    const client = await prepare(t, { program, noDebug: true, stopOnEntry: true });
    await breakAt(program, 2)(client);
    const [exited] = await Promise.all([client.waitForEvent("exited"), client.waitForEvent("terminated"), client.configurationDoneRequest()]);
    assert.deepEqual([exited.body.exitCode, client.log.includes("stopped")], [code, false]);
    assert.match(client.output, output);
  }
});

test("lines and columns from 0, URIs, and all variables", async (t) => {
  const program = pathToFileURL(scratch(t, "引き潮 #1.par", "var a[2500];\na[0] = 1")).href;
  const client = await prepare(t, { program }, { linesStartAt1: false, columnsStartAt1: false, pathFormat: "uri" });
  await breakAt(program, 1)(client);
  const { reason, frame } = await move(client, "configurationDone");
  assert.deepEqual([reason, frame.line, frame.column, frame.source.path], ["breakpoint", 1, 0, program]);
  const { variablesReference } = (await client.evaluateRequest({ expression: "a", frameId: frame.id })).body;
  assert.equal(Object.keys(await variables(client, variablesReference)).length, 2500);
  assert.deepEqual((await client.variablesRequest({ variablesReference, filter: "named" })).body.variables, []);
});

test("limits have launch keys, and a wrong value is refused", async (t) => {
  const program = scratch(t, "a.par", "var x;\nwhile 1 do x = x + 1 od");
  assert.match((await launch(t, { program, maxSteps: 1000 }))[1].text, /limit of 1,?000/);
  const large = scratch(t, "a.par", "var a[10000000];");
  assert.match((await launch(t, { program: large, maxMemory: "1M" }))[1].text, /1 MiB/);
  const client = await connect(t);
  for (const wrong of [{ seed: -1 }, { stopOnEntry: "yes" }, { maxMemory: "much" }, { set: [] }]) {
    await assert.rejects(client.launchRequest({ program, ...wrong }), new RegExp(`\`${Object.keys(wrong)}\` must be`));
  }
});

test("explore opens the failing run with its cause, or says that there is none", async (t) => {
  const program = scratch(t, "a.par", "var x;\npar x += 1 || x += 1 rap;\nassert x == 2");
  const [client, failure] = await launch(t, { program, explore: true });
  assert.deepEqual([failure.reason, failure.frame.line, failure.frame.source.path], ["exception", 3, program]);
  assert.match(client.output, /lost update/);
  assert.equal((await move(client, "stepBack", { threadId: failure.threadId })).frame.line, 2);

  const [other, entry] = await launch(t, { program: path.join(root, "programs/races/tickets_locked.par"), explore: true });
  assert.equal(entry.reason, "entry");
  assert.match(other.output, /complete: no schedule fails/);
});

test("an endless seeded run comes to a breakpoint beyond its first part", async (t) => {
  const program = scratch(t, "a.par", "var x;\nwhile 1 do\n  x += 1\nod");
  const breakpoints = [{ line: 3, condition: "x == 600000" }];
  const [client, stop] = await launch(t, { program, seed: 1 }, (client) => client.setBreakpointsRequest({ source: { path: program }, breakpoints }));
  assert.deepEqual([stop.reason, await say(client, "x")], ["breakpoint", "600000"]);
});
