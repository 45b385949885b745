#!lua flags=allow-oom
-- A process says that it lives, and learns whether the run does. ARGV: its name, its report.
local processes = prefix .. 'processes'
if status == 'finished' or status == 'failed' or status == 'stopped' then
  redis.call('HDEL', processes, ARGV[1])
  return status
end
if redis.call('HSET', processes, ARGV[1], integer(wall) .. ' ' .. ARGV[2]) == 1 then
  local all = redis.call('HGETALL', processes)
  for i = 1, #all, 2 do
    if tonumber(string.match(all[i + 1], '%d+')) < wall - 60000000 then
      redis.call('HDEL', processes, all[i])
    end
  end
  notify('clock')
end
redis.call('HSET', state, 'last_us', integer(market))
return status
