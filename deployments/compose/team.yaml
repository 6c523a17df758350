# A split team of three simulated members, on three independent clouds, over TLS. Start it
# with `make team-up`, which builds the image and provisions ./team. Each cloud has an
# authority and a network of its own, and only the members are on all three.

x-service: &service
  image: ${VERILOOP_IMAGE:-veriloop}
  user: ${VERILOOP_USER:-65532:65532}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: on-failure
  healthcheck:
    test: [CMD, /veriloop, health, "127.0.0.1:9100"]
    interval: 2s
    timeout: 3s
    start_period: 20s

x-broker: &broker
  <<: *service
  entrypoint: /veriloop broker --config /broker/broker.yaml --http 127.0.0.1:9100

x-worker: &worker
  <<: *service
  entrypoint: /veriloop cloud /scenario/ring.yaml --follow --credentials /credentials --http 127.0.0.1:9100

# Every member gives the clouds in the same order.
x-member: &member
  <<: *service
  working_dir: /state
  networks: [cloud1, cloud2, cloud3]
  entrypoint: >-
    /veriloop supervise robot /scenario/ring.yaml --follow
    --broker ssl://broker1:8883 --spare ssl://broker2:8883 --spare ssl://broker3:8883
    --credentials /credentials --state-dir /state --keep 500M --http 127.0.0.1:9100

services:
  broker1:
    <<: *broker
    networks: [cloud1]
    volumes: ["./team/broker:/broker:ro"]
  broker2:
    <<: *broker
    networks: [cloud2]
    volumes: ["./team/cloud-2/broker:/broker:ro"]
  broker3:
    <<: *broker
    networks: [cloud3]
    volumes: ["./team/cloud-3/broker:/broker:ro"]
  worker1:
    <<: *worker
    command: --broker ssl://broker1:8883
    networks: [cloud1]
    volumes: ["./scenario:/scenario:ro", "./team/clients/cloud:/credentials:ro"]
  worker2:
    <<: *worker
    command: --broker ssl://broker2:8883
    networks: [cloud2]
    volumes: ["./scenario:/scenario:ro", "./team/cloud-2/clients/cloud:/credentials:ro"]
  worker3:
    <<: *worker
    command: --broker ssl://broker3:8883
    networks: [cloud3]
    volumes: ["./scenario:/scenario:ro", "./team/cloud-3/clients/cloud:/credentials:ro"]
  r1:
    <<: *member
    command: --id r1
    volumes: ["./scenario:/scenario:ro", "./team/clients/r1:/credentials:ro", "./team/state/r1:/state"]
  r2:
    <<: *member
    command: --id r2
    volumes: ["./scenario:/scenario:ro", "./team/clients/r2:/credentials:ro", "./team/state/r2:/state"]
  r3:
    <<: *member
    command: --id r3
    volumes: ["./scenario:/scenario:ro", "./team/clients/r3:/credentials:ro", "./team/state/r3:/state"]

networks:
  cloud1: {internal: true}
  cloud2: {internal: true}
  cloud3: {internal: true}
