#!lua flags=allow-oom
-- A process has met a server that is new to it or to the run. ARGV: the server's id, where it has
-- its data from, and how far its clock is ahead of the last one's; then that last server's id, and
-- the writes and the market time that it is known to have come to.
local server, origin, skew, before = ARGV[1], ARGV[2], tonumber(ARGV[3]), ARGV[4]
local confirmed, reached_us = tonumber(ARGV[5]), tonumber(ARGV[6])
local known = redis.call('HMGET', state, 'server', 'wait_replicas', 'serial', 'writes_at_change', 'timer_us',
  'change', 'accepted', 'lock_step')
local writes, cause = tonumber(known[3] or 0) + tonumber(known[7] or 0), nil
-- One server may take over more than once, so each change has an id of its own.
local change = known[6] or server
if known[1] ~= server then
  change = server .. ' ' .. integer(wall)
  redis.call('HSET', state, 'server', server, 'change', change, 'writes_at_change', writes)
elseif before ~= server then
  writes = tonumber(known[4] or writes)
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
if confirmed > writes then cause = cause or 'the Redis server lacks a write that it had confirmed' end
if cause then
  -- A gate that had closed must not open again. In lock-step, the simulators have to bid anew.
  if market < reached_us and known[8] ~= '1' then
    market = reached_us
    redis.call('HSET', state, 'anchor_market_us', integer(market), 'anchor_wall_us', integer(wall),
      'last_us', integer(market))
  end
  redis.call('HSET', state, 'history', 'lost ' .. change)
  emit('bids_may_be_lost', cjson.encode({cause = cause}), 'lost ' .. change)
end
return redis.call('HMGET', state, 'history', 'wait_replicas')
