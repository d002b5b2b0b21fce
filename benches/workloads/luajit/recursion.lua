-- The same calls, in runs that are short enough for the stack.
local depth, rounds, seen, total = 100000, 15, {}, 0
for k = 0, depth - 1 do seen[k] = 0 end
local function descend(k)
  if k >= depth then return 0 end
  local here = { 0, 0, 0, 0 }
  for i = 0, 3 do here[i + 1] = k + i end
  seen[k] = seen[k] + 1
  local deeper = k % 1000 == 999 and coroutine.wrap(descend) or descend
  return (deeper(k + 1) + here[k % 4 + 1] * seen[k]) % 1000003
end
for _ = 1, rounds do total = total + descend(0) end
print(total)
