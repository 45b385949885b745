#!lua flags=allow-oom
-- The launcher says that it lives. ARGV: the state of its children.
redis.call('HSET', state, 'launcher_us', integer(wall))
-- So that a server which goes back in time lacks a write, also while no bid comes.
redis.call('HINCRBY', state, 'serial', 1)
redis.call('SET', prefix .. 'children', ARGV[1])
return 1
