// Tells VS Code how to start the adapter. All else is in package.json and in `ebb dap`.

const vscode = require("vscode");

/** @type {vscode.DebugAdapterDescriptorFactory} */
const adapter = {
  createDebugAdapterDescriptor() {
    const path = vscode.workspace.getConfiguration("ebb").get("path", "ebb");
    return new vscode.DebugAdapterExecutable(path, ["dap"]);
  },
};

/** @type {vscode.DebugConfigurationProvider} */
const defaults = {
  // With no launch.json, the configuration is empty.
  resolveDebugConfiguration(_folder, given) {
    const thisFile = { type: "ebb", request: "launch", name: "ebb", program: "${file}", stopOnEntry: true };
    return given.type ? given : thisFile;
  },
};

/** @param {vscode.ExtensionContext} context */
exports.activate = (context) => {
  context.subscriptions.push(
    vscode.debug.registerDebugAdapterDescriptorFactory("ebb", adapter),
    vscode.debug.registerDebugConfigurationProvider("ebb", defaults),
  );
};
