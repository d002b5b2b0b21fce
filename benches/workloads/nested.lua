local n, rounds, state = 3000, 2000, 1
local function walk(steps)
  local position, farthest = 0, 0
  local function random()
    state = (state * 1103515245 + 12345) % 2147483648
    return state // 65536
  end
  local function step()
    position = position + random() % 3 - 1
    if position > farthest then farthest = position end
  end
  for _ = 1, steps do step() end
  return farthest
end
local total = 0
for _ = 1, rounds do total = total + walk(n) end
print(total)
