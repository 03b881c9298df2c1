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
