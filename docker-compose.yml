# docs/operations.md has the commands. REDIS_PASSWORD, and SCENARIO if you like, stand in .env.
version: "3.8"

x-gateclock: &gateclock
  build: .
  init: true
  environment:
    GATECLOCK_REDIS: "redis://:${REDIS_PASSWORD:?put REDIS_PASSWORD, of letters and digits, in .env}@redis:6379"
    GATECLOCK_HEALTH_FILE: /tmp/healthy
  depends_on:
    redis:
      condition: service_healthy

# A service waits for a run and ends with it; if it dies before that, it is restarted.
x-service: &service
  <<: *gateclock
  restart: on-failure
  # It renews that file's time with each heartbeat, and while it waits for a run.
  healthcheck:
    test: ["CMD-SHELL", "find $$GATECLOCK_HEALTH_FILE -newermt '10 seconds ago' | grep -q ."]
    interval: 10s
    timeout: 10s
    start_period: 30s

services:
  redis:
    image: valkey/valkey:9
    command:
      - valkey-server
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --maxmemory-policy
      - noeviction
      - --requirepass
      - "${REDIS_PASSWORD}"
    environment:
      REDISCLI_AUTH: "${REDIS_PASSWORD}"
    volumes:
      - redis:/data
    restart: on-failure
    healthcheck:
      test: ["CMD-SHELL", "valkey-cli ping | grep -q PONG"]
      interval: 2s
      timeout: 2s
      retries: 30

  # Puts the run on the server, or takes up the one that was stopped, and keeps its page up after
  # the end. The folder `scenarios` beside this file is for your own.
  run:
    <<: *gateclock
    command: ["run", "${SCENARIO:-vietnam}", "--services", "none", "--resume", "--linger", "inf"]
    volumes:
      - runs:/data
      - ./scenarios:/data/scenarios:ro

  clock:
    <<: *service
    command: ["service", "clock"]
  participants-0:
    <<: *service
    command: ["service", "participants", "--shard", "0/2"]
  participants-1:
    <<: *service
    command: ["service", "participants", "--shard", "1/2"]
  metering:
    <<: *service
    command: ["service", "metering"]
  day-ahead:
    <<: *service
    command: ["service", "day-ahead"]
  balancing:
    <<: *service
    command: ["service", "balancing"]
  # It has work only in a scenario with `markets`.
  markets:
    <<: *service
    command: ["service", "markets"]
  settlement:
    <<: *service
    command: ["service", "settlement"]
  recorder:
    <<: *service
    command: ["service", "recorder"]
    volumes:
      - runs:/data
  # A worker for `gateclock sweep --redis`. It belongs to no run.
  sweep:
    <<: *gateclock
    command: ["service", "sweep"]
    restart: on-failure
  web:
    <<: *service
    command: ["service", "web", "--host", "0.0.0.0", "--port", "8000"]
    ports:
      - "127.0.0.1:8000:8000"
    volumes:
      - runs:/data:ro

volumes:
  redis:
  runs:
