#!lua flags=allow-oom
-- ARGV: market, index, auction, deadline.
return close(ARGV[1], ARGV[2], ARGV[3], tonumber(ARGV[4])) and 1 or 0
