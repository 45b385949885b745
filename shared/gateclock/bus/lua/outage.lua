#!lua
-- Announces an outage whose first cycle has not started. ARGV: its start and end, the unit, and
-- the event's data.
if market >= tonumber(ARGV[1]) or (status ~= 'running' and status ~= 'paused') then return false end
redis.call('RPUSH', prefix .. 'outages', cjson.encode({ARGV[3], ARGV[1], ARGV[2], integer(market)}))
redis.call('HINCRBY', state, 'outages', 1)
emit('outage', ARGV[4], 'outage ' .. integer(wall))
return integer(market)
