-- The settings for ebb in Neovim 0.11 or later. The debugger needs the plugin nvim-dap.
vim.filetype.add({ extension = { par = "ebb", rplpp = "ebb", rpl = "ebb" } })

vim.lsp.config("ebb", { cmd = { "ebb", "lsp" }, filetypes = { "ebb" } })
vim.lsp.enable("ebb")

local has_dap, dap = pcall(require, "dap")
if has_dap then
  dap.adapters.ebb = { type = "executable", command = "ebb", args = { "dap" } }
  dap.configurations.ebb = {
    { type = "ebb", request = "launch", name = "This file", program = "${file}", stopOnEntry = true },
    { type = "ebb", request = "launch", name = "First failure", program = "${file}", explore = true },
  }
end
