# docker compose up --build --scale worker=4
x-karush: &karush
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 15s
  depends_on:
    redis:
      condition: service_healthy

services:
  redis:
    image: redis:7-alpine
    command: [redis-server, --appendonly, "yes", --appendfsync, always, --maxmemory-policy, noeviction]
    restart: unless-stopped
    volumes:
      - redis:/data
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 2s
      retries: 15

  api:
    <<: *karush
    command: [serve, --no-worker]
    environment:
      REDIS_URL: redis://redis:6379
      API_KEYS: ${API_KEYS:-}
      # Inside its container the API listens on every address. Docker publishes it on loopback alone, below.
      # Remove this line before you publish it any wider: the API then does not start without keys.
      ALLOW_UNAUTHENTICATED_ACCESS: "true"
      ALLOWED_HOSTS: ${ALLOWED_HOSTS:-api}
      CORS_ORIGINS: ${CORS_ORIGINS:-}
      WEBHOOK_HOSTS: ${WEBHOOK_HOSTS:-}
      WEBHOOK_SECRET: ${WEBHOOK_SECRET:-}
      RETENTION_SECONDS: ${RETENTION_SECONDS:-}
    ports:
      - 127.0.0.1:3000:3000

  worker:
    <<: *karush
    command: [worker]
    environment:
      REDIS_URL: redis://redis:6379
      WORKER_CONCURRENCY: ${WORKER_CONCURRENCY:-1}
    healthcheck:
      disable: true

volumes:
  redis:
