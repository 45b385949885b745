#!lua
-- Notes once that a cycle's balancing gate waited for a late result. ARGV: the cycle, that
-- result's auction, and the event's data.
if redis.call('HSETNX', prefix .. 'late', ARGV[1], ARGV[2]) == 1 then
  emit('result_late', ARGV[3], 'late ' .. ARGV[1])
end
return 1
