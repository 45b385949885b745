#!lua flags=allow-oom
-- ARGV: an event's type and data, and its id if it is an incident.
emit(ARGV[1], ARGV[2], ARGV[3])
return 1
