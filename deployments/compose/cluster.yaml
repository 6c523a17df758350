# Three NATS nodes, three cloud workers and three simulated robots, each on a host of
# its own, over TLS. Start it with `make cluster-up`, which builds the images and
# provisions ./cluster. Every client knows all nodes, and tries another one first.

x-service: &service
  image: ${VERILOOP_IMAGE:-veriloop}
  user: ${VERILOOP_USER:-65532:65532}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: on-failure
  healthcheck: &healthcheck
    test: [CMD, /veriloop, health, "127.0.0.1:9100"]
    interval: 5s
    timeout: 3s
    start_period: 30s

x-node: &node
  <<: *service
  image: ${VERILOOP_IMAGE:-veriloop}-nats
  working_dir: /broker
  entrypoint: /nats-server -c nats.conf --name
  healthcheck:
    <<: *healthcheck
    test: [CMD, /veriloop, health, "127.0.0.1:8222"]

x-cloud: &cloud
  <<: *service
  entrypoint: /veriloop cloud khepera --credentials /credentials --http 127.0.0.1:9100 --broker
  volumes: ["./cluster/clients/cloud:/credentials:ro"]

x-robot: &robot
  <<: *service
  working_dir: /state
  # When a robot's node is lost, the others may need 20 s before they admit it.
  entrypoint: >-
    /veriloop supervise robot khepera --steps 2000000000 --set link_timeout=60
    --credentials /credentials --state-dir /state --keep 500M --http 127.0.0.1:9100 --broker

services:
  n1:
    <<: *node
    command: n1
    volumes: ["./cluster/broker:/broker:ro", "./cluster/state/n1:/broker/jetstream"]
  n2:
    <<: *node
    command: n2
    volumes: ["./cluster/broker:/broker:ro", "./cluster/state/n2:/broker/jetstream"]
  n3:
    <<: *node
    command: n3
    volumes: ["./cluster/broker:/broker:ro", "./cluster/state/n3:/broker/jetstream"]
  cloud1:
    <<: *cloud
    command: nats://n1,nats://n2,nats://n3
  cloud2:
    <<: *cloud
    command: nats://n2,nats://n3,nats://n1
  cloud3:
    <<: *cloud
    command: nats://n3,nats://n1,nats://n2
  r1:
    <<: *robot
    command: ssl://n1,ssl://n2,ssl://n3
    volumes: ["./cluster/clients/r1:/credentials:ro", "./cluster/state/r1:/state"]
  r2:
    <<: *robot
    command: ssl://n2,ssl://n3,ssl://n1
    volumes: ["./cluster/clients/r2:/credentials:ro", "./cluster/state/r2:/state"]
  r3:
    <<: *robot
    command: ssl://n3,ssl://n1,ssl://n2
    volumes: ["./cluster/clients/r3:/credentials:ro", "./cluster/state/r3:/state"]

networks:
  default:
    internal: true
