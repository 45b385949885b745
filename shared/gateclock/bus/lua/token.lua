#!lua
-- ARGV: the holder, and the hash of their new token.
local old = redis.call('HGET', prefix .. 'holders', ARGV[1])
if old then redis.call('HDEL', prefix .. 'tokens', old) end
redis.call('HSET', prefix .. 'holders', ARGV[1], ARGV[2])
redis.call('HSET', prefix .. 'tokens', ARGV[2], ARGV[1])
return 1
