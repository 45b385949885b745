#!lua flags=allow-oom
-- ARGV: an event's type and data.
emit(ARGV[1], ARGV[2])
return 1
