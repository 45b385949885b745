-- Stands before every script. KEYS[1] is the run's state; its other keys share that prefix.
local state = KEYS[1]
local prefix = string.sub(state, 1, -6)

-- Lua's own tostring keeps only 14 digits.
local function integer(number) return string.format('%.0f', number) end

local time = redis.call('TIME')
local wall = time[1] * 1000000 + time[2]
local clock = redis.call('HMGET', state, 'anchor_market_us', 'anchor_wall_us', 'rate', 'status', 'last_us')
if not clock[4] then return redis.error_reply('NORUN the run is not on this server') end
local anchor_market, anchor_wall, rate = tonumber(clock[1]), tonumber(clock[2]), tonumber(clock[3])
local status = clock[4]
local market = anchor_market + math.floor((wall - anchor_wall) * rate)

-- The server's clock was set back, so market time goes on from the last that was stored. Heartbeats
-- store it twice a second, and a reader may have seen that much more. A script that may not write
-- gets the same time, and leaves the new anchor to the next that may.
local last = tonumber(clock[5] or market)
if market < last and rate > 0 then
  market = last + math.min(last - market, math.floor(500000 * rate))
  anchor_market, anchor_wall = market, wall
  redis.pcall('HSET', state, 'anchor_market_us', integer(market), 'anchor_wall_us', integer(wall))
end

local function head(log) return tonumber(redis.call('HGET', state, 'head:' .. log) or 0) end

-- An event with an id of its own is also an incident, which is noted once and kept for the folder.
local function emit(kind, data, id)
  if id then
    local row = cjson.encode({integer(wall), redis.call('HLEN', prefix .. 'incidents'), integer(market), kind, data})
    if redis.call('HSETNX', prefix .. 'incidents', id, row) == 0 then return end
  end
  redis.call('XADD', prefix .. 'events', 'MAXLEN', '~', 5000, '*',
    'type', kind, 'market_us', integer(market), 'wall_us', integer(wall), 'data', data)
  redis.call('HSET', state, 'last_us', integer(market))
end

-- A notification is only a hint to look at the state again; nothing depends on hearing it.
local function notify(services)
  for service in string.gmatch(services, '%S+') do redis.call('PUBLISH', prefix .. 'bell:' .. service, '') end
end

local function finish(ending, cause)
  redis.call('HSET', state, 'status', ending, 'cause', cause,
    'anchor_market_us', integer(market), 'anchor_wall_us', integer(wall), 'rate', 0)
  emit('run_ended', cjson.encode({status = ending, cause = cause}))
end

-- Fixes how many bids an auction has: no fewer than its gate accepted, even if they are lost.
local function seal(auction)
  local counted = tonumber(redis.call('HGET', state, 'accepted:' .. auction) or 0)
  local count = math.max(counted, redis.call('XLEN', prefix .. 'bids:' .. auction))
  redis.call('HSETNX', prefix .. 'sealed', auction, count)
  redis.call('HDEL', state, 'accepted:' .. auction)
end

-- Closes a market's next gate, once and never early. Returns whether it did.
local function close(name, index, auction, deadline)
  local log = 'closed:' .. name
  if market < deadline or head(log) ~= tonumber(index) then return false end
  local due = anchor_wall
  if rate > 0 and deadline > anchor_market then
    due = anchor_wall + math.floor((deadline - anchor_market) / rate)
  end
  seal(auction)
  redis.call('HSET', prefix .. 'timing:' .. log, index, integer(due) .. ' ' .. integer(wall))
  redis.call('HINCRBY', state, 'head:' .. log, 1)
  emit('gate_closed', cjson.encode({auction = auction, market = name, lag_us = wall - due}))
  return true
end
