-- Uses `ebb lsp` through Neovim's own client, with ebb on the path:
--
--   nvim --headless --clean -c "luafile editors/neovim/test.lua"

local TIMEOUT_MS = 60000

local function expect(actual, expected)
  assert(vim.deep_equal(actual, expected), ("expected %s, but got %s"):format(vim.inspect(expected), vim.inspect(actual)))
end

--- Waits until `read` gives what is expected.
local function becomes(read, expected)
  vim.wait(TIMEOUT_MS, function() return vim.deep_equal(read(), expected) end, 10)
  expect(read(), expected)
end

local function lines()
  return vim.api.nvim_buf_get_lines(0, 0, -1, true)
end

--- The text that each diagnostic is on.
local function marked()
  return vim.tbl_map(function(one) return lines()[one.lnum + 1]:sub(one.col + 1, one.end_col) end, vim.diagnostic.get(0))
end

local function open(extension, content)
  local path = vim.fn.tempname() .. extension
  vim.fn.writefile(content, path)
  vim.cmd("edit! " .. vim.fn.fnameescape(path))
  -- An older Neovim has the client, but not the functions that the settings use.
  if not vim.lsp.enable then
    vim.lsp.buf_attach_client(0, vim.lsp.start_client({ cmd = { "ebb", "lsp" } }))
  end
end

--- Puts the cursor at the start of a piece of a line.
local function go_to(line, piece)
  vim.api.nvim_win_set_cursor(0, { line, lines()[line]:find(piece, 1, true) - 1 })
end

local function ask(method, more)
  local params = vim.tbl_extend("force", vim.lsp.util.make_position_params(0, "utf-16"), more or {})
  local _, answer = next(vim.lsp.buf_request_sync(0, "textDocument/" .. method, params, TIMEOUT_MS))
  return answer.result
end

local function block_language()
  open(".par", { "var seats;", 'proc sell() is print("🌊",sets); seats-=1 end', "par sell() || sell() rap" })
  becomes(marked, { "sets" })
  go_to(2, "sets")
  vim.cmd("normal! laa")
  becomes(marked, {})

  go_to(2, "seats-")
  assert(ask("hover").contents.value:find("**Shared**", 1, true))
  expect(#ask("references", { context = { includeDeclaration = true } }), 3)
  expect(ask("completion")[1].label, "seats")
  expect(vim.tbl_map(function(symbol) return symbol.name end, ask("documentSymbol")), { "seats", "sell" })
  vim.lsp.buf.definition()
  becomes(function() return vim.api.nvim_win_get_cursor(0) end, { 1, 4 })

  vim.lsp.buf.rename("席")
  becomes(function() return lines()[2] end, 'proc sell() is print("🌊",席); 席-=1 end')
  vim.lsp.util.apply_text_edits(ask("formatting"), vim.api.nvim_get_current_buf(), "utf-16")
  expect(lines(), { "var 席;", 'proc sell() is print("🌊", 席); 席 -= 1 end', "par sell() || sell() rap" })
end

local function roopl()
  open(".rplpp", { "class A int x", "method add() x += 1", "method main() call add() x +=" })
  becomes(function() return #marked() end, 1)
  go_to(3, "add")
  vim.lsp.buf.rename("grow")
  becomes(lines, { "class A int x", "method grow() x += 1", "method main() call grow() x +=" })
end

local has_passed, failure = xpcall(function()
  vim.o.hidden = true
  vim.o.swapfile = false
  if vim.lsp.enable then
    dofile((debug.getinfo(1).source:sub(2):gsub("test.lua$", "ebb.lua")))
  end
  block_language()
  roopl()
end, debug.traceback)
io.stdout:write(has_passed and "\nthe language server works in Neovim\n" or failure .. "\n")
vim.cmd(has_passed and "qall!" or "cquit")
