#!lua flags=allow-oom
-- Moves the clock. ARGV: the action, and what it needs.
local action = ARGV[1]
local function anchor(market_us, new_rate)
  market = market_us
  redis.call('HSET', state, 'anchor_market_us', integer(market), 'anchor_wall_us', integer(wall),
    'last_us', integer(market), 'rate', new_rate)
end

local function become(new_status)
  local speed = redis.call('HGET', state, 'speed')
  anchor(market, new_status == 'running' and speed or 0)
  redis.call('HSET', state, 'status', new_status)
  emit('clock_changed', cjson.encode({status = new_status, speed = tonumber(speed)}))
end

if action == 'step' then
  -- From a time that the caller has seen, so that a second clock cannot step twice.
  if status ~= 'running' or market ~= tonumber(ARGV[2]) then return 0 end
  anchor(tonumber(ARGV[3]), 0)
  notify(ARGV[4])
  return 1
elseif action == 'next' or action == 'timer' or action == 'hold' then
  -- Only for the round that the caller has seen, so that a second call cannot close the next one.
  local closed = tonumber(redis.call('HGET', state, 'rounds_closed') or 0)
  if closed ~= tonumber(ARGV[2]) or (status ~= 'running' and status ~= 'paused') then return 0 end
  if action == 'timer' then
    redis.call('HSET', state, 'timer_us', ARGV[3] == '0' and 0 or integer(wall + ARGV[3]))
    return 1
  end
  if action == 'next' then redis.call('HSET', state, 'rounds_closed', closed + 1, 'timer_us', 0) end
  become(action == 'next' and 'running' or 'paused')
elseif action == 'end' then
  if status == 'finished' or status == 'failed' then return 0 end
  finish(ARGV[2], ARGV[3])
elseif action == 'reopen' then
  if status == 'finished' then return 0 end
  anchor(tonumber(redis.call('HGET', state, 'last_us')), 0)
  redis.call('HSET', state, 'status', 'starting', 'cause', '', 'folder', ARGV[2], 'services', ARGV[3])
  redis.call('HDEL', state, 'halt', 'on_wall_clock', 'timer_us')
  for _, field in ipairs(redis.call('HKEYS', state)) do
    if string.sub(field, 1, 4) == 'job:' then redis.call('HDEL', state, field) end
  end
  redis.call('DEL', prefix .. 'processes', prefix .. 'faults')
  emit('resumed', '{}', 'resumed ' .. integer(wall))
else
  local moves = {start = {starting = 'running'}, start_paused = {starting = 'paused'},
    pause = {running = 'paused', paused = 'paused'},
    resume = {paused = 'running', running = 'running'},
    speed = {starting = 'starting', running = 'running', paused = 'paused'}}
  status = moves[action][status]
  if not status then return 0 end
  if action == 'speed' then redis.call('HSET', state, 'speed', ARGV[2]) end
  if action == 'start' and redis.call('HEXISTS', state, 'on_wall_clock') == 1 then market = wall end
  become(status)
end
notify('clock participants metering')
return 1
