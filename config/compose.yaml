# This runs the daemon, a Dask scheduler with its workers, an MQTT broker and a club to play at.
# See docs/deployment.md.
#
#   export ROLLGAMMON_PASSWORD=choose-one
#   docker compose -f config/compose.yaml up --build --detach --scale worker=4
name: rollgammon

x-rollgammon: &rollgammon
  build: ..
  init: true
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: &logging
    driver: local

services:
  daemon:
    <<: *rollgammon
    environment:
      ROLLGAMMON_PASSWORD: ${ROLLGAMMON_PASSWORD:?choose a password for the bot at the club}
    volumes:
      - ./container.toml:/etc/rollgammon/rollgammon.toml:ro
      - state:/var/lib/rollgammon
      - cache:/var/cache/rollgammon
    networks: [default, cluster, broker]
    ports: ["127.0.0.1:9642:9642"]
    # This makes Docker stop the daemon first, because it needs these services to finish its matches.
    depends_on: [club, scheduler, worker, mosquitto]
    stop_grace_period: 11m

  scheduler:
    <<: *rollgammon
    command: [dask, scheduler, --host, 0.0.0.0, --port, "8786", --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    networks: [cluster]
    healthcheck:
      test: [CMD, python, -P, -c, "import socket; socket.create_connection(('127.0.0.1', 8786), 5)"]

  worker:
    <<: *rollgammon
    command: [rollgammon, worker, --scheduler, "tcp://scheduler:8786"]
    volumes:
      - cache:/var/cache/rollgammon
    networks: [cluster]
    depends_on: [scheduler]
    deploy:
      replicas: 2
    healthcheck:
      disable: true  # the daemon's /health already reports a cluster that has no workers

  club:
    <<: *rollgammon
    command: [rollgammon, club, --host, 0.0.0.0, --port, "4321", --state-dir, /var/lib/rollgammon]
    volumes:
      - club:/var/lib/rollgammon
    ports: ["127.0.0.1:4321:4321"]
    healthcheck:
      test: [CMD, python, -P, -c, "import socket; socket.create_connection(('127.0.0.1', 4321), 5)"]

  mosquitto:
    image: eclipse-mosquitto:2
    restart: unless-stopped
    volumes:
      - ./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
    networks: [broker]
    logging: *logging

networks:
  # Whoever reaches the scheduler can run code on the workers, and whoever reaches the broker commands the daemon.
  cluster:
    internal: true
  broker:
    internal: true

volumes:
  state:
  cache:
  club:
