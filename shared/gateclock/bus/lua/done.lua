#!lua
-- External units are done with a market's gates up to one. ARGV: market, index, then the units.
for i = 3, #ARGV do
  local log = 'done:' .. ARGV[1] .. ':' .. ARGV[i]
  if head(log) <= tonumber(ARGV[2]) then redis.call('HSET', state, 'head:' .. log, ARGV[2] + 1) end
end
notify('clock')
return 1
