# PostgreSQL, a hub and one sidecar, on one machine. docs/deployment.md has the commands.
name: grantd

x-grantd: &grantd
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: [no-new-privileges:true]
  stop_grace_period: 15s

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: grantd
      POSTGRES_PASSWORD: &password ${POSTGRES_PASSWORD:?pass --env-file credentials/compose.env}
    volumes:
      - database:/var/lib/postgresql/data
    networks: [database]
    healthcheck:
      # Over TCP, since the server that sets up a new database listens on its socket alone.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, grantd]
      interval: 2s
      retries: 30

  hub:
    <<: *grantd
    environment:
      GRANTD_STORE: postgres://grantd@postgres:5432/grantd
      PGPASSWORD: *password
      GRANTD_LISTEN: 0.0.0.0:50051
      GRANTD_HTTP: 0.0.0.0:9464
      GRANTD_CALLERS: /run/secrets/callers.yaml
      GRANTD_TLS_CERT: /run/secrets/tls.crt
      GRANTD_TLS_KEY: /run/secrets/tls.key
    secrets: [callers.yaml, tls.crt, tls.key]
    # Imports are kept here while they are read.
    tmpfs: [/tmp]
    networks: [default, database]
    ports:
      - 127.0.0.1:50051:50051
      - 127.0.0.1:9464:9464
    depends_on:
      postgres: { condition: service_healthy }

  # Your own service mounts the volume `socket`, and depends on this one being healthy.
  sidecar:
    <<: *grantd
    command:
      - serve
      - --follow=https://hub:50051
      - --server-ca=/run/secrets/ca.crt
      - --token-file=/run/secrets/follower.token
      - --cache=/var/cache/grantd
    environment:
      GRANTD_LISTEN: unix:/run/grantd/grantd.sock
      GRANTD_SOCKET_MODE: "666"
      GRANTD_HTTP: 0.0.0.0:9464
      GRANTD_SERVER: unix:/run/grantd/grantd.sock
    secrets: [ca.crt, follower.token]
    volumes:
      - socket:/run/grantd
      - cache:/var/cache/grantd
    healthcheck:
      test: [CMD, grantd, status]
      interval: 2s
      start_period: 5m
    depends_on: [hub]

networks:
  database: { internal: true }

volumes:
  database:
  socket:
  cache:

secrets:
  callers.yaml: { file: ../credentials/callers.yaml }
  tls.crt: { file: ../credentials/tls.crt }
  tls.key: { file: ../credentials/tls.key }
  ca.crt: { file: ../credentials/ca.crt }
  follower.token: { file: ../credentials/follower.token }
