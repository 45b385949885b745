#!lua flags=allow-oom
-- ARGV: the first day's index, then each auction with its "opens_us closes_us market index".
if head('opened:day_ahead') > tonumber(ARGV[1]) then return 0 end
for i = 2, #ARGV, 2 do redis.call('HSET', prefix .. 'gates', ARGV[i], ARGV[i + 1]) end
return 1
