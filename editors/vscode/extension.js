// Starts ebb's two servers, and offers its commands. All else is in package.json and in ebb itself.

const { execFile } = require("node:child_process");
const path = require("node:path");
const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

const LANGUAGES = ["ebb-par", "rooplpp"];

/** @type {LanguageClient | undefined} */
let client;

/**
 * The executable, if it can be run. Otherwise the user is told what to set.
 * @returns {Promise<string | undefined>}
 */
async function findEbb() {
  const command = vscode.workspace.getConfiguration("ebb").get("path", "ebb");
  const error = await new Promise((resolve) => execFile(command, ["--version"], resolve));
  if (!error) return command;
  const message = `Cannot run "${command}". Install ebb, or give its path in the setting ebb.path.`;
  vscode.window.showErrorMessage(message, "Open Settings").then((choice) => {
    if (choice) vscode.commands.executeCommand("workbench.action.openSettings", "ebb.path");
  });
  return undefined;
}

async function startLanguageServer() {
  await deactivate();
  const command = await findEbb();
  if (!command) return;
  const documentSelector = LANGUAGES.map((language) => ({ language }));
  client = new LanguageClient("ebb", "ebb", { command, args: ["lsp"] }, { documentSelector });
  await client.start();
}

/**
 * The program in the active editor, once it is saved.
 * @returns {Promise<vscode.Uri | undefined>}
 */
async function savedProgram() {
  const document = vscode.window.activeTextEditor?.document;
  if (document && LANGUAGES.includes(document.languageId) && !document.isUntitled) {
    return !document.isDirty || (await document.save()) ? document.uri : undefined;
  }
  vscode.window.showErrorMessage("Open a saved .par or .rplpp file first.");
  return undefined;
}

/** @param {vscode.Uri} program */
const loadsLibrary = (program) => vscode.workspace.getConfiguration("ebb", program).get("library", false);

/**
 * Runs a command of ebb on the open program, in a terminal. No shell sees the file's name.
 * @param {string} verb
 */
async function runInTerminal(verb) {
  const program = await savedProgram();
  const command = program && (await findEbb());
  if (!program || !command) return;
  const flags = loadsLibrary(program) ? ["--library"] : [];
  const execution = new vscode.ProcessExecution(command, [verb, program.fsPath, ...flags], { cwd: path.dirname(program.fsPath) });
  const task = new vscode.Task({ type: "ebb", verb }, vscode.TaskScope.Workspace, verb, "ebb", execution, []);
  task.presentationOptions = { clear: true };
  await vscode.tasks.executeTask(task);
}

async function debugFirstFailure() {
  const program = await savedProgram();
  if (!program) return;
  const settings = { program: program.fsPath, library: loadsLibrary(program), explore: true };
  const launch = { type: "ebb", request: "launch", name: "First failure", internalConsoleOptions: "openOnSessionStart" };
  await vscode.debug.startDebugging(vscode.workspace.getWorkspaceFolder(program), { ...launch, ...settings });
}

/** @type {vscode.DebugAdapterDescriptorFactory} */
const adapter = {
  createDebugAdapterDescriptor() {
    return new vscode.DebugAdapterExecutable(vscode.workspace.getConfiguration("ebb").get("path", "ebb"), ["dap"]);
  },
};

/** @type {vscode.DebugConfigurationProvider} */
const defaults = {
  async resolveDebugConfiguration(folder, given) {
    if (!(await findEbb())) return undefined;
    const library = vscode.workspace.getConfiguration("ebb", folder).get("library", false);
    // With no launch.json, the configuration has at most `noDebug`.
    const thisFile = { type: "ebb", request: "launch", name: "ebb", program: "${file}", stopOnEntry: true, library };
    return given.type ? given : { ...given, ...thisFile };
  },
};

/** @param {vscode.ExtensionContext} context */
async function activate(context) {
  context.subscriptions.push(
    vscode.debug.registerDebugAdapterDescriptorFactory("ebb", adapter),
    vscode.debug.registerDebugConfigurationProvider("ebb", defaults),
    vscode.commands.registerCommand("ebb.run", () => runInTerminal("run")),
    vscode.commands.registerCommand("ebb.explore", () => runInTerminal("explore")),
    vscode.commands.registerCommand("ebb.debugFirstFailure", debugFirstFailure),
    vscode.workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("ebb.path") && startLanguageServer()),
  );
  await startLanguageServer();
}

async function deactivate() {
  const running = client?.isRunning() ? client : undefined;
  client = undefined;
  await running?.stop();
}

module.exports = { activate, deactivate };
