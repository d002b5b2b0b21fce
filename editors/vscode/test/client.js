// The protocol's own test client, on `ebb dap`. EBB names the binary.

const assert = require("node:assert/strict");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { DebugClient } = require("@vscode/debugadapter-testsupport");

const root = path.resolve(__dirname, "../../..");
const ebb = process.env.EBB ?? path.join(root, "target/debug/ebb");
const tickets = path.join(root, "programs/races/tickets.par");

function scratch(t, name, content = "") {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "ebb-"));
  t.after(() => fs.rmSync(folder, { recursive: true }));
  fs.writeFileSync(path.join(folder, name), content);
  return path.join(folder, name);
}

async function connect(t, dialect = {}) {
  const client = new DebugClient(ebb, "dap", "ebb");
  client.defaultTimeout = 60_000;
  // The order in which messages arrive, which promises would hide.
  client.log = [];
  const dispatch = client.dispatch.bind(client);
  client.dispatch = (text) => {
    const message = JSON.parse(text);
    client.log.push(message.event ?? message.command);
    dispatch(text);
  };
  await client.start();
  t.after(() => client.stop());
  assert.equal((await client.initializeRequest({ adapterID: "ebb", ...dialect })).body.supportsStepBack, true);
  return client;
}

/** Launches, but leaves `configurationDone` to the caller. `output` gathers what the client is told. */
async function prepare(t, settings, dialect) {
  const client = await connect(t, dialect);
  client.output = "";
  client.on("output", ({ body }) => (client.output += body.output));
  await Promise.all([client.waitForEvent("initialized"), client.launchRequest(settings)]);
  return client;
}

async function launch(t, settings, configure = async () => {}) {
  const client = await prepare(t, settings);
  await configure(client);
  return [client, await move(client, "configurationDone")];
}

/** Sends a request, and gives the stop that follows it, with its innermost frame. */
async function move(client, command, args = {}) {
  client.log.length = 0;
  const [{ body }] = await Promise.all([client.waitForEvent("stopped"), client.send(command, args)]);
  const order = [...client.log];
  assert.ok(order.includes(command) && order.at(-1) === "stopped", `${order}`);
  const [frame] = (await client.stackTraceRequest({ threadId: body.threadId })).body.stackFrames;
  return { ...body, frame, order };
}

async function variables(client, variablesReference) {
  const { body } = await client.variablesRequest({ variablesReference });
  return Object.fromEntries(body.variables.map((variable) => [variable.name, variable]));
}

module.exports = { connect, ebb, launch, move, prepare, root, scratch, tickets, variables };
