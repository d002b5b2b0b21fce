local floor = math.floor
local n, even, odd, check = 4096, {}, {}, 0
for i = 0, n - 1 do even[i] = i * 8 % 1000; odd[i] = i * i % 1000 end
local function swap()
  for i = 0, n - 1 do even[i], odd[n - 1 - i] = odd[n - 1 - i], even[i] end
end
-- Lua's division rounds down and ROOPL++'s towards zero. They agree on what is printed.
for round = 1, 400 do
  for i = 0, n - 2 do odd[i] = odd[i] - floor((even[i] + even[i + 1]) / 2) end
  for i = 1, n - 1 do even[i] = even[i] + floor((odd[i - 1] + odd[i]) / 4) end
  swap()
  check = check + even[round]
  swap()
  for i = n - 1, 1, -1 do even[i] = even[i] - floor((odd[i - 1] + odd[i]) / 4) end
  for i = n - 2, 0, -1 do odd[i] = odd[i] + floor((even[i] + even[i + 1]) / 2) end
end
print("<int> " .. check)
