# A fleet on one host: docker compose up --scale worker=3
# Its ports are open to this host only, as the broker has no passwords and the S3 server's are below.
name: stemfleet

services:
  kafka:
    image: apache/kafka:4.4.0
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: WORKERS
      KAFKA_LISTENERS: WORKERS://:19092,HOST://:9092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: WORKERS://kafka:19092,HOST://127.0.0.1:${BROKER_PORT:-9092}
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: WORKERS:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      # The internal topics ask for three brokers by default.
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_SHARE_COORDINATOR_STATE_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_SHARE_COORDINATOR_STATE_TOPIC_MIN_ISR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      # The fleet relies on these, whatever Kafka's defaults become.
      KAFKA_LOG_CLEANUP_POLICY: delete
      KAFKA_LOG_RETENTION_BYTES: -1
      KAFKA_LOG_MESSAGE_TIMESTAMP_TYPE: CreateTime
      # By default, Kafka forgets the offsets of a group that has had no members for a week.
      KAFKA_OFFSETS_RETENTION_MINUTES: 525600
    ports: ["127.0.0.1:${BROKER_PORT:-9092}:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]

  s3:
    image: andrewgaul/s3proxy:4.0.0
    # A folder is a bucket.
    command: [sh, -c, "mkdir -p /data/stemfleet && exec /opt/s3proxy/run-docker-container.sh"]
    environment:
      S3PROXY_ENDPOINT: http://0.0.0.0:9000
      S3PROXY_IDENTITY: stemfleet
      S3PROXY_CREDENTIAL: stemfleet
      S3PROXY_IGNORE_UNKNOWN_HEADERS: "true"
      # Pages on this host may use the API's signed links.
      S3PROXY_CORS_ALLOW_ORIGINS: "https?://(localhost|127[.]0[.]0[.]1)(:[0-9]+)?"
      S3PROXY_CORS_ALLOW_METHODS: GET HEAD PUT
      S3PROXY_CORS_ALLOW_HEADERS: content-type
      LC_ALL: C.UTF-8
    ports: ["127.0.0.1:${S3_PORT:-9000}:9000"]
    volumes: ["s3:/data"]

  worker:
    image: stemfleet:cpu
    pull_policy: build
    platform: linux/amd64
    build:
      context: ../..
      dockerfile: deploy/image/Dockerfile
      target: cpu
    environment:
      STEMFLEET_MODEL: ${STEMFLEET_MODEL:-starter}
      # Without a value, it comes from the shell if that has it.
      STEMFLEET_THREADS:
      KAFKA_BOOTSTRAP_SERVERS: kafka:19092
      AWS_ENDPOINT_URL_S3: http://s3:9000
      AWS_ACCESS_KEY_ID: stemfleet
      AWS_SECRET_ACCESS_KEY: stemfleet
      # This fleet has no use for the region or the role of an EC2 host.
      AWS_EC2_METADATA_DISABLED: "true"
    volumes:
      - type: bind
        source: ${MODELS:-./models}
        target: /opt/stemfleet/models
        read_only: true
    # Workers wait for both by themselves. The order matters when stopping: they hand their jobs back first.
    depends_on: [kafka, s3]
    stop_grace_period: 115s
    restart: unless-stopped
    init: true
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

  # The HTTP API and the console: docker compose --profile api up
  api:
    profiles: [api]
    image: stemfleet:cpu
    # The worker's service builds the image.
    pull_policy: never
    platform: linux/amd64
    command: [api]
    environment:
      KAFKA_BOOTSTRAP_SERVERS: kafka:19092
      AWS_ENDPOINT_URL_S3: http://s3:9000
      AWS_ACCESS_KEY_ID: stemfleet
      AWS_SECRET_ACCESS_KEY: stemfleet
      AWS_EC2_METADATA_DISABLED: "true"
      STEMFLEET_API_PUBLIC_S3_ENDPOINT: http://127.0.0.1:${S3_PORT:-9000}
      STEMFLEET_API_CORS_ORIGINS:
    ports: ["127.0.0.1:${API_PORT:-8088}:8080"]
    depends_on: [kafka, s3]
    restart: unless-stopped
    init: true
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

volumes:
  kafka:
  s3:
