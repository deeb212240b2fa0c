# docker compose up --detach --scale worker=4
# docker compose run --rm driver run example:asian --scheduler tcp://scheduler:8786
# No port is published and the network is internal, since whoever reaches a scheduler can run code on it.
x-leapmc: &leapmc
  image: leapmc
  build:
    context: ../..
    dockerfile: cluster/docker/Dockerfile
  init: true
  networks: [cluster]
  volumes: ["data:/data"]  # the same path everywhere, because workers write the store

services:
  scheduler:
    <<: *leapmc
    command: dask scheduler --host scheduler --port 8786 --no-dashboard --dashboard-address 127.0.0.1:0
    restart: unless-stopped
  worker:
    <<: *leapmc
    command: dask worker tcp://scheduler:8786 --nthreads 1 --no-nanny --no-dashboard --dashboard-address 127.0.0.1:0
    depends_on: [scheduler]
    restart: unless-stopped
  driver:
    <<: *leapmc
    entrypoint: [leapmc]
    command: [--help]
    profiles: [driver]

networks:
  cluster:
    internal: true

volumes:
  data: {}
