#!lua flags=no-writes
return cjson.encode({whole(wall), whole(market), redis.call('HGETALL', state)})
