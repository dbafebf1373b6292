# One NATS server, a sequencer, and a reader that holds no private key. See docs/deploy.md.
name: grantlog

x-grantlog: &grantlog
  image: grantlog
  build: { context: .., dockerfile: ops/Dockerfile }
  depends_on: [nats]
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  nats:
    image: nats:2.12
    command: --config /etc/nats/single.conf --addr 0.0.0.0 --store_dir /data
    restart: unless-stopped
    environment:
      NATS_ADMIN_PASSWORD: ${NATS_ADMIN_PASSWORD:?}
      NATS_SEQUENCER_PASSWORD: ${NATS_SEQUENCER_PASSWORD:?}
      NATS_READER_PASSWORD: ${NATS_READER_PASSWORD:?}
      NATS_CLIENT_PASSWORD: ${NATS_CLIENT_PASSWORD:?}
    ports: ["127.0.0.1:4222:4222"]
    volumes: ["./nats:/etc/nats:ro", "log:/data"]

  sequencer:
    <<: *grantlog
    command: serve --role sequencer
    restart: unless-stopped
    environment:
      GRANTLOG_NATS: nats://sequencer:${NATS_SEQUENCER_PASSWORD:?}@nats:4222
    volumes: ["keys:/var/lib/grantlog"]

  reader:
    <<: *grantlog
    command: serve --role projector,auditor
    restart: unless-stopped
    environment:
      GRANTLOG_NATS: nats://reader:${NATS_READER_PASSWORD:?}@nats:4222
    ports: ["127.0.0.1:7468:7468"]
    volumes: ["reader:/var/lib/grantlog"]

  # For commands: docker compose run --rm admin apply -e '…'
  admin:
    <<: *grantlog
    profiles: [admin]
    environment:
      GRANTLOG_NATS: nats://admin:${NATS_ADMIN_PASSWORD:?}@nats:4222
    volumes: ["keys:/var/lib/grantlog"]

volumes: { log: {}, keys: {}, reader: {} }
