#!lua flags=no-writes
return cjson.encode({integer(wall), integer(market), redis.call('HGETALL', state)})
