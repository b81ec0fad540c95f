# The servers of `npm run localstack`, in Docker. UNTESTED: it was written where no container engine runs.
#
#   docker compose --file localstack/compose.yaml up --build --wait
#   npm run localstack -- --attach
name: ringscan

services:
  cassandra:
    image: cassandra:5.0
    environment:
      MAX_HEAP_SIZE: 1G
      # The driver connects to the address that the node gives, from the host and from the functions alike.
      CASSANDRA_BROADCAST_RPC_ADDRESS: 127.0.0.1
    ports:
      - 127.0.0.1:9042:9042
      - 127.0.0.1:4566:4566
    healthcheck:
      test: [CMD, cqlsh, --execute, DESCRIBE KEYSPACES]
      interval: 5s
      retries: 40

  localstack:
    build:
      context: executor
      # 4.14.0 is the last version that needs no account. With the plugin, it needs no Docker socket either.
      dockerfile_inline: |
        FROM localstack/localstack:4.14.0
        COPY --from=node:24-slim /usr/local/bin/node /opt/ringscan/node
        COPY . /tmp/executor
        RUN /opt/code/localstack/.venv/bin/python -m pip install /tmp/executor
    # With one network for both, 127.0.0.1 means the same to a function as to the host.
    network_mode: service:cassandra
    environment:
      LOCALSTACK_HOST: 127.0.0.1:4566
      SQS_ENDPOINT_STRATEGY: path
      DISABLE_EVENTS: '1'
      DNS_ADDRESS: '0'
      SKIP_SSL_CERT_DOWNLOAD: '1'
      AWS_EC2_METADATA_DISABLED: 'true'
      LAMBDA_RUNTIME_EXECUTOR: process
      RINGSCAN_NODE: /opt/ringscan/node
      LAMBDA_EVENT_SOURCE_MAPPING_POLL_INTERVAL_SEC: '0.01'
      LAMBDA_EVENT_SOURCE_MAPPING_MAX_BACKOFF_ON_EMPTY_POLL_SEC: '1'
