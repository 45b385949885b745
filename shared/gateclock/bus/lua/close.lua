#!lua flags=allow-oom
-- Closes a market's next gate, once and never early. ARGV: market, index, auction, deadline.
local log, index, auction, deadline = 'closed:' .. ARGV[1], ARGV[2], ARGV[3], tonumber(ARGV[4])
if head(log) ~= tonumber(index) or market < deadline then return 0 end
local due = anchor_wall
if rate > 0 and deadline > anchor_market then
  due = anchor_wall + math.floor((deadline - anchor_market) / rate)
end
redis.call('HSETNX', prefix .. 'sealed', auction, redis.call('XLEN', prefix .. 'bids:' .. auction))
redis.call('HSET', prefix .. 'timing:' .. log, index, whole(due) .. ' ' .. whole(wall))
redis.call('HINCRBY', state, 'head:' .. log, 1)
emit('gate_closed', cjson.encode({auction = auction, market = ARGV[1], lag_us = wall - due}))
return 1
