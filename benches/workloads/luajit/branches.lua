local n, steps, x = 200000, 0, 0
for i = 1, n do
  x = i
  while x ~= 1 do
    if x % 2 == 0 then x = x / 2 else x = 3 * x + 1 end
    steps = steps + 1
  end
end
print(steps)
