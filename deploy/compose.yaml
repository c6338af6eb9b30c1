# Kafka, NATS and streamd on one machine. Documents go to topic "documents" at localhost:9092.
services:
  kafka:
    image: apache/kafka:3.9.0
    ports: ["127.0.0.1:9092:9092"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: HOST://:9092,INTERNAL://:19092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://localhost:9092,INTERNAL://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,INTERNAL:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      # The internal topics ask for three brokers by default.
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
  nats:
    image: nats:2
    command: [--jetstream, --store_dir, /data]
    ports: ["127.0.0.1:4222:4222"]
    volumes: [nats:/data]
  streamd:
    build: {context: .., dockerfile: deploy/Dockerfile}
    environment:
      STREAMD_KAFKA_BROKERS: kafka:19092
      STREAMD_KAFKA_TOPIC: documents
      STREAMD_NATS_URL: nats://nats:4222
    ports: ["127.0.0.1:8080:8080"]
    volumes: [streamd:/data]
    restart: unless-stopped
    stop_grace_period: 2m
volumes:
  nats:
  streamd:
