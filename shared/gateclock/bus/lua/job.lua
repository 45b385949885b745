#!lua
-- A queue's one job in hand, and its lease. ARGV: action, queue, index, attempt, and the key of
-- RQ's queue for `claim`, the worker's name for `start` or the cause for `fail`.
local LEASE_US, PAUSE_US, MOST_FAILURES, MOST_LOSSES = 1500000, 300000, 3, 10
local action, queue, index, attempt = ARGV[1], ARGV[2], tonumber(ARGV[3]), tonumber(ARGV[4])
if head(queue) ~= index then return false end
local job = cjson.decode(redis.call('HGET', state, 'job:' .. queue) or '{}')
if job.index ~= index then
  job = {index = index, attempt = 0, holder = 0, failures = 0, losses = 0,
    enqueued_us = integer(wall), lease_us = '0'}
end
-- A lease that ends later than any can was given before the server's clock was set back.
local leased = tonumber(job.lease_us) > wall and tonumber(job.lease_us) <= wall + LEASE_US

local function keep(for_us)
  job.lease_us = integer(wall + for_us)
  redis.call('HSET', state, 'job:' .. queue, cjson.encode(job))
end

local function setback(kind, count, most, cause)
  job.holder = 0
  emit(kind, cjson.encode({queue = queue, index = index, count = count, cause = cause}),
    kind .. ' ' .. queue .. ' ' .. integer(wall))
  if count >= most then
    finish('failed', 'the ' .. queue .. ' job ' .. index .. ' was tried ' .. count .. ' times: ' .. cause)
  end
end

if action == 'claim' then
  if leased then return false end
  if job.attempt > 0 and redis.call('LLEN', ARGV[5]) > 0 then
    keep(PAUSE_US) -- It is still waiting for a worker.
    return false
  end
  if job.holder ~= 0 then
    job.losses = job.losses + 1
    setback('job_lost', job.losses, MOST_LOSSES, 'its worker died or lost its connection')
  end
  job.attempt = job.attempt + 1
  keep(LEASE_US)
  return job.attempt
elseif action == 'start' then
  if leased and job.holder ~= 0 and job.holder ~= attempt then return false end
  job.holder, job.worker = attempt, ARGV[5]
  keep(LEASE_US)
  return {job.enqueued_us, integer(wall)}
elseif job.holder ~= attempt then
  return false
elseif action == 'renew' then
  keep(LEASE_US)
else
  job.failures = job.failures + 1
  setback('job_failed', job.failures, MOST_FAILURES, ARGV[5])
  keep(PAUSE_US)
  notify('clock')
end
return 1
