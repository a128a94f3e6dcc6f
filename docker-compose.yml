# Kafka, the processor, Alertmanager and a demo feed: docker compose up --build
# From the host, Kafka is at localhost:9092, the processor at http://localhost:8080 and Alertmanager at http://localhost:9093.
name: lintel

services:
  kafka:
    image: apache/kafka:4.4.0
    environment:
      CLUSTER_ID: bGludGVsLWNvbXBvc2UtMQ
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      # Clients go wherever the broker tells them, so containers and the host each have a listener.
      KAFKA_LISTENERS: CONTAINERS://:19092,HOST://:9092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: CONTAINERS://kafka:19092,HOST://localhost:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: CONTAINERS:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: CONTAINERS
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_NUM_PARTITIONS: 4
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      # The defaults need three brokers, and the processor needs transactions.
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
    ports:
      - 127.0.0.1:9092:9092
    volumes:
      - kafka:/var/lib/kafka/data
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-cluster.sh, cluster-id, --bootstrap-server, "kafka:19092"]
      interval: 10s
      timeout: 20s
      retries: 6
      start_period: 30s
    restart: unless-stopped

  processor:
    build: .
    command: [run]
    environment:
      LINTEL_BROKERS: kafka:19092
      LINTEL_HTTP_ADDR: ":8080"
      # Messages sent by hand seldom have keys.
      LINTEL_REKEY: "true"
      LINTEL_ALERTMANAGER_URLS: http://alertmanager:9093
      LINTEL_EXTERNAL_URL: http://localhost:8080
    ports:
      - 127.0.0.1:8080:8080
    depends_on:
      kafka:
        condition: service_healthy
    healthcheck:
      test: [CMD, /processor, health]
      interval: 5s
      timeout: 5s
      retries: 6
      start_period: 60s
    # Time to save the state after SIGTERM.
    stop_grace_period: 60s
    read_only: true
    restart: unless-stopped

  # Nothing waits for it: the processor keeps trying a receiver that is down.
  alertmanager:
    image: prom/alertmanager:v0.28.1
    command:
      - --config.file=/etc/alertmanager/alertmanager.yml
      - --storage.path=/alertmanager
      - --web.listen-address=:9093
      - --web.external-url=http://localhost:9093
      - --cluster.listen-address=
    ports:
      - 127.0.0.1:9093:9093
    volumes:
      - ./examples/alertmanager/compose.yml:/etc/alertmanager/alertmanager.yml:ro
      - alertmanager:/alertmanager
    read_only: true
    restart: unless-stopped

  demo:
    build: .
    command: [demo]
    environment:
      LINTEL_BROKERS: kafka:19092
    depends_on:
      processor:
        condition: service_healthy
    read_only: true

volumes:
  alertmanager:
  kafka:
