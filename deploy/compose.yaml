# HAProxy, three replicas and PostgreSQL. There are no default secrets: choose both, and keep them.
#
#   export SAMPLERD_TOKEN=$(openssl rand -hex 32) POSTGRES_PASSWORD=$(openssl rand -hex 32)
#   docker compose -f deploy/compose.yaml up --build

x-replica: &replica
  build: ..
  environment:
    SAMPLERD_STORE: postgresql://samplerd@postgres/samplerd
    PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
    SAMPLERD_TOKEN: ${SAMPLERD_TOKEN:?choose a token for clients}
    SAMPLERD_DRAIN_DELAY: 3s
    SAMPLERD_IDLE_TIMEOUT: 1h
    # The ranges that Docker takes its networks from. Only HAProxy can reach the replicas.
    SAMPLERD_TRUSTED_PROXIES: 172.16.0.0/12,192.168.0.0/16
  depends_on:
    postgres:
      condition: service_healthy
  # The daemon takes half of this for its memory_limit.
  mem_limit: 2g
  stop_grace_period: 40s
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  replica-1: *replica
  replica-2: *replica
  replica-3: *replica

  haproxy:
    image: docker.io/library/haproxy:2.8
    environment:
      LISTEN: ":8080"
      REPLICA_1: replica-1:8080
      REPLICA_2: replica-2:8080
      REPLICA_3: replica-3:8080
      FOLLOW_DNS: "yes"
    volumes:
      - ./haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro
    ports:
      - ${PUBLISH:-127.0.0.1:8080}:8080
    depends_on: [replica-1, replica-2, replica-3]
    restart: unless-stopped
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

  postgres:
    image: docker.io/library/postgres:15
    environment:
      POSTGRES_USER: samplerd
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=samplerd]
      interval: 2s
      retries: 30
    restart: unless-stopped

volumes:
  database:
