# Adds two replicas and three sentinels to docker-compose.yml. docs/operations.md has the commands.
version: "3.8"

x-watched: &watched
  environment:
    GATECLOCK_REDIS: "redis+sentinel://:${REDIS_PASSWORD}@172.28.77.21:26379,172.28.77.22:26379,172.28.77.23:26379/gateclock"
  depends_on:
    sentinel-1:
      condition: service_healthy

# Each server and sentinel writes its file once. After a failover they rewrite it themselves, so the
# next `up` keeps the new primary. Addresses are fixed, as a stopped container's name has none.
x-server: &server
  image: valkey/valkey:9
  restart: on-failure
  command:
    - sh
    - -c
    - |
      test -e server.conf || echo "$$FOLLOW" > server.conf
      exec valkey-server server.conf --bind "$$ADDRESS" --replica-announce-ip "$$ADDRESS" \
        --requirepass "$$REDISCLI_AUTH" --masterauth "$$REDISCLI_AUTH" --repl-diskless-sync-delay 0 \
        --appendonly yes --appendfsync always --maxmemory-policy noeviction
  # A replica is healthy once it has the primary's data, and only then do the sentinels start.
  healthcheck:
    test: ["CMD-SHELL", "valkey-cli -h $$ADDRESS role | grep -qx -e master -e connected"]
    interval: 2s
    timeout: 2s
    retries: 30

x-sentinel: &sentinel
  image: valkey/valkey:9
  restart: on-failure
  depends_on:
    redis:
      condition: service_healthy
    redis-2:
      condition: service_healthy
    redis-3:
      condition: service_healthy
  command:
    - sh
    - -c
    - |
      test -e sentinel.conf || cat > sentinel.conf <<END
      bind $$ADDRESS
      requirepass $$REDISCLI_AUTH
      sentinel announce-ip $$ADDRESS
      sentinel monitor gateclock 172.28.77.11 6379 2
      sentinel auth-pass gateclock $$REDISCLI_AUTH
      sentinel down-after-milliseconds gateclock 2000
      sentinel failover-timeout gateclock 2000
      END
      exec valkey-server sentinel.conf --sentinel
  healthcheck:
    test: ["CMD-SHELL", "valkey-cli -h $$ADDRESS -p 26379 ping | grep -q PONG"]
    interval: 2s
    timeout: 2s
    retries: 30

services:
  redis:
    <<: *server
    environment: {REDISCLI_AUTH: "${REDIS_PASSWORD}", ADDRESS: 172.28.77.11, FOLLOW: ""}
    networks: {default: {ipv4_address: 172.28.77.11}}
  redis-2:
    <<: *server
    environment: {REDISCLI_AUTH: "${REDIS_PASSWORD}", ADDRESS: 172.28.77.12, FOLLOW: replicaof 172.28.77.11 6379}
    networks: {default: {ipv4_address: 172.28.77.12}}
    volumes: ["redis-2:/data"]
  redis-3:
    <<: *server
    environment: {REDISCLI_AUTH: "${REDIS_PASSWORD}", ADDRESS: 172.28.77.13, FOLLOW: replicaof 172.28.77.11 6379}
    networks: {default: {ipv4_address: 172.28.77.13}}
    volumes: ["redis-3:/data"]
  sentinel-1:
    <<: *sentinel
    environment: {REDISCLI_AUTH: "${REDIS_PASSWORD}", ADDRESS: 172.28.77.21}
    networks: {default: {ipv4_address: 172.28.77.21}}
    volumes: ["sentinel-1:/data"]
  sentinel-2:
    <<: *sentinel
    environment: {REDISCLI_AUTH: "${REDIS_PASSWORD}", ADDRESS: 172.28.77.22}
    networks: {default: {ipv4_address: 172.28.77.22}}
    volumes: ["sentinel-2:/data"]
  sentinel-3:
    <<: *sentinel
    environment: {REDISCLI_AUTH: "${REDIS_PASSWORD}", ADDRESS: 172.28.77.23}
    networks: {default: {ipv4_address: 172.28.77.23}}
    volumes: ["sentinel-3:/data"]

  run: *watched
  clock: *watched
  participants-0: *watched
  participants-1: *watched
  metering: *watched
  day-ahead: *watched
  balancing: *watched
  markets: *watched
  settlement: *watched
  recorder: *watched
  sweep: *watched
  web: *watched

networks:
  default:
    ipam:
      config:
        - {subnet: 172.28.77.0/24, ip_range: 172.28.77.128/25}

volumes:
  redis-2:
  redis-3:
  sentinel-1:
  sentinel-2:
  sentinel-3:
