#!lua
-- Writes the next item of a log, with its events and checkpoint; the first writer wins.
-- ARGV: log, index, item, timing, checkpoint, services, then the type and data of each event.
local log, index, item, timing, checkpoint = ARGV[1], ARGV[2], ARGV[3], ARGV[4], ARGV[5]
local next_index = head(log)
if tonumber(index) > next_index then return 'ahead' end
if tonumber(index) < next_index then
  local first = redis.call('HGET', prefix .. 'log:' .. log, index)
  if not first then return 'behind' end
  return first == item and 'same' or 'different'
end
if item ~= '' then redis.call('HSET', prefix .. 'log:' .. log, index, item) end
if timing ~= '' then
  redis.call('HSET', prefix .. 'timing:' .. log, index, timing .. ' ' .. integer(wall))
end
if checkpoint ~= '' then redis.call('HSET', prefix .. 'checkpoints', log, checkpoint) end
redis.call('HINCRBY', state, 'head:' .. log, 1)
for i = 7, #ARGV, 2 do
  emit(ARGV[i], ARGV[i + 1], ARGV[i] == 'declared_missing' and 'missing ' .. log .. ' ' .. index)
end
notify(ARGV[6])
return 'written'
