-- The collector does the freeing, so this twin has no walks for that.
local function list(length)
  local link = nil
  for i = 1, length do link = { value = i, next = link } end
  return link
end
local function sum(link)
  local total = 0
  while link do total = total + link.value; link = link.next end
  return total
end
local function complete(depth)
  if depth > 0 then
    return { key = depth, left = complete(depth - 1), right = complete(depth - 1) }
  end
  return false
end
local function weight(tree)
  if tree then return tree.key + weight(tree.left) + weight(tree.right) end
  return 0
end
local function insert(tree, key)
  while true do
    if key < tree.key then
      if not tree.left then tree.left = { key = key, left = false, right = false }; return end
      tree = tree.left
    else
      if not tree.right then tree.right = { key = key, left = false, right = false }; return end
      tree = tree.right
    end
  end
end
local function round(seed)
  local links, full, sorted = list(50000), complete(15), { key = 32768, left = false, right = false }
  for _ = 1, 10000 do
    seed = (seed * 1103 + 12345) % 65536
    insert(sorted, seed)
  end
  return sum(links) + weight(full) + weight(sorted)
end
local total = 0
for seed = 1, 40 do total = total + round(seed) end
print(total)
