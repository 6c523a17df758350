# A broker, two cloud workers and three simulated robots, over TLS. Start it with
# `make up`, which builds the image and provisions ./fleet. Each service sees only
# its own credentials, and no port is published.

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

x-cloud: &cloud
  <<: *service
  command: cloud khepera --broker ssl://broker:8883 --credentials /credentials --http 127.0.0.1:9100
  volumes: ["./fleet/clients/cloud:/credentials:ro"]

x-robot: &robot
  <<: *service
  working_dir: /state
  # `supervise` lets a real plant's guard stop it if the robot dies, which
  # `init: true` does not. After a tamper stop or a hold, it waits as unhealthy,
  # so that Docker does not restart the robot in a loop.
  # At the end of its path, a robot holds its place under control.
  entrypoint: >-
    /veriloop supervise robot khepera --steps 2000000000 --broker ssl://broker:8883
    --credentials /credentials --state-dir /state --keep 500M --http 127.0.0.1:9100

services:
  broker:
    <<: *service
    command: broker --config /broker/broker.yaml --http 127.0.0.1:9100
    volumes: ["./fleet/broker:/broker:ro"]
  cloud1: *cloud
  cloud2: *cloud
  r1:
    <<: *robot
    command: --id r1
    volumes: ["./fleet/clients/r1:/credentials:ro", "./fleet/state/r1:/state"]
  r2:
    <<: *robot
    command: --id r2
    volumes: ["./fleet/clients/r2:/credentials:ro", "./fleet/state/r2:/state"]
  r3:
    <<: *robot
    command: --id r3
    volumes: ["./fleet/clients/r3:/credentials:ro", "./fleet/state/r3:/state"]
  attacker:
    <<: *cloud
    profiles: [attacker]
    command: >-
      attacker khepera --attack swap --attack-from 0 --attack-robot r2
      --broker ssl://broker:8883 --credentials /credentials --http 127.0.0.1:9100

networks:
  default:
    internal: true
