-- The product needs more bits than a double has, so it is taken in two halves.
local floor = math.floor
local n, rounds, state = 3000, 2000, 1
local function walk(steps)
  local position, farthest = 0, 0
  local function random()
    state = (state * 16838 % 32768 * 65536 + state * 20077 + 12345) % 2147483648
    return floor(state / 65536)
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
