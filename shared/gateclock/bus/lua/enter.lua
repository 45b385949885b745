#!lua flags=allow-oom
-- A process has met a server that is new to it or to the run. ARGV: the server's id, where it has
-- its data from, the server that the process knew, how far the new one's clock is ahead of that
-- one's, and the highest serial number that the process has relied on.
local server, origin, before, skew, confirmed = ARGV[1], ARGV[2], ARGV[3], tonumber(ARGV[4]), tonumber(ARGV[5])
local known = redis.call('HMGET', state, 'server', 'wait_replicas', 'serial', 'serial_at_change', 'timer_us', 'change')
local serial, cause = tonumber(known[3] or 0), nil
-- One server may take over more than once, so each change has an id of its own.
local change = known[6] or server
if known[1] ~= server then
  change = server .. ' ' .. integer(wall)
  redis.call('HSET', state, 'server', server, 'change', change, 'serial_at_change', serial)
elseif before ~= server then
  serial = tonumber(known[4] or serial)
end

if known[1] and known[1] ~= server then
  if known[1] == before and skew ~= 0 then
    -- Market time goes on as it would have by the old server's clock.
    anchor_market, anchor_wall = tonumber(clock[1]), tonumber(clock[2]) + skew
    market = anchor_market + math.floor((wall - anchor_wall) * rate)
    redis.call('HSET', state, 'anchor_market_us', clock[1], 'anchor_wall_us', integer(anchor_wall))
    if tonumber(known[5] or 0) > 0 then redis.call('HSET', state, 'timer_us', integer(known[5] + skew)) end
  end
  emit(origin == 'primary' and 'failover' or 'server_restarted', '{}', 'server ' .. change)
  if origin ~= 'log' then redis.call('HSET', state, 'history', change) end
  if origin == 'snapshot' then
    cause = 'the Redis server restarted, and does not put every write on its disk'
  elseif origin == 'primary' and tonumber(known[2] or 0) == 0 then
    cause = 'a replica or a snapshot took the place of the Redis server, and no write had waited for one (--wait-replicas)'
  end
end
if confirmed > serial then cause = cause or 'the Redis server lacks a write that it had confirmed' end
if cause then
  redis.call('HSET', state, 'history', 'lost ' .. change)
  emit('bids_may_be_lost', cjson.encode({cause = cause}), 'lost ' .. change)
end
return redis.call('HMGET', state, 'history', 'wait_replicas')
