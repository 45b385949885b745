#!lua
-- The gate. ARGV: the auction, then for each bid its unit, id, JSON, the rule that it breaks (or
-- nothing), and its market time of sending in lock-step (or nothing). Returns a receipt for each:
-- "market_us refusal reason", where `-` is no refusal, with "= " before a repeated one.
local auction = ARGV[1]
local bids, receipts = prefix .. 'bids:' .. auction, prefix .. 'receipts:' .. auction
local times = redis.call('HGET', prefix .. 'gates', auction)
local flags = redis.call('HMGET', state, 'lock_step', 'halt', 'most_bytes')
local opens, closes, name, index = string.match(times or '', '(%d+) (%d+) (%S+) (%d+)')
opens, closes = tonumber(opens), tonumber(closes)
local sealed = redis.call('HEXISTS', prefix .. 'sealed', auction) == 1
if times and not sealed and market >= closes then
  -- Lasting, so that a server clock that is set back cannot open the gate again.
  seal(auction)
  sealed = true
  -- In a rush, a late bid gets here before the clock does.
  if head('opened:' .. name) > tonumber(index) and close(name, index, auction, closes) then
    notify('clock')
  end
end

-- One command for many fields costs the server far less than one for each. Lua's `unpack` has a limit.
local function in_parts(command, key, items)
  local replies = {}
  for first = 1, #items, 1000 do
    local reply = redis.call(command, key, unpack(items, first, math.min(first + 999, #items)))
    if command == 'HMGET' then
      for n = 1, #reply do replies[items[first + n - 1]] = reply[n] end
    end
  end
  return replies
end

local fields, units = {}, {}
for i = 2, #ARGV, 5 do
  fields[#fields + 1] = ARGV[i + 1] .. ' ' .. ARGV[i]
  units[#fields] = ARGV[i]
end
local known, given = in_parts('HMGET', receipts, fields), {}

-- What each outside participant has stored stands among the receipts, with a space for an id.
local owners, stored = flags[3] and in_parts('HMGET', prefix .. 'owners', units) or {}, {}
local function has_room(owner, bytes)
  stored[owner] = stored[owner] or tonumber(redis.call('HGET', receipts, ' ' .. owner) or 0)
  if stored[owner] + bytes > tonumber(flags[3]) then return false end
  stored[owner] = stored[owner] + bytes
  return true
end

local answers, accepted, refused, example = {}, 0, 0, nil
local wall_us, market_us = integer(wall), integer(market)
for i = 2, #ARGV, 5 do
  local unit, id, body, problem, at = ARGV[i], ARGV[i + 1], ARGV[i + 2], ARGV[i + 3], ARGV[i + 4]
  if flags[1] ~= '1' or at == '' or at == '0' or not times or sealed or market < opens then
    at = market_us
  end
  local field = fields[#answers + 1]
  local answer = known[field]
  if answer then
    answer = '= ' .. answer
  elseif not times then
    answer = at .. ' unknown_auction '
  elseif flags[2] and not sealed then
    answer = at .. ' unavailable ' .. flags[2]
  elseif owners[unit] and not has_room(owners[unit], #body + #problem + 200) then
    answer = at .. ' invalid its participant has sent ' .. flags[3] .. ' bytes to this auction, which is the limit'
  else
    local refusal
    if sealed or tonumber(at) >= closes then refusal, problem = 'late', ''
    elseif market < opens then refusal, problem = 'early', ''
    elseif problem ~= '' then refusal = 'invalid' end
    answer = at .. ' ' .. (refusal or '-') .. ' ' .. problem
    if refusal then
      redis.call('XADD', prefix .. 'refused:' .. auction, '*', 'unit', unit, 'id', id,
        'market_us', at, 'wall_us', wall_us, 'bid', body, 'refusal', refusal, 'reason', problem)
      refused = refused + 1
      example = example or {auction = auction, unit = unit, refusal = refusal}
    else
      redis.call('XADD', bids, '*', 'unit', unit, 'id', id,
        'market_us', at, 'wall_us', wall_us, 'bid', body)
      accepted = accepted + 1
    end
    known[field] = answer
    given[#given + 1] = field
    given[#given + 1] = answer
  end
  answers[#answers + 1] = answer
end
for owner, bytes in pairs(stored) do
  given[#given + 1] = ' ' .. owner
  given[#given + 1] = integer(bytes)
end
in_parts('HSET', receipts, given)
if accepted > 0 then
  redis.call('HINCRBY', state, 'accepted', accepted)
  redis.call('HINCRBY', state, 'accepted:' .. auction, accepted)
end
if refused > 0 then
  redis.call('HINCRBY', state, 'refused', refused)
  example.count = refused
  emit('bids_refused', cjson.encode(example))
end
return answers
