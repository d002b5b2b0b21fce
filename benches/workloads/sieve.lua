local n, primes, crossed, p = 5000000, 0, {}, 2
for i = 1, n do crossed[i] = 0 end
while p <= n do
  if crossed[p] == 0 then
    primes = primes + 1
    local multiple = p * p
    while multiple <= n do crossed[multiple] = 1; multiple = multiple + p end
  end
  p = p + 1
end
print(primes)
