#!/bin/sh
# Runs Compose on this folder's fleet, which it provisions on first use. The image
# must exist: see `make image`. Arguments go to Compose, as in: compose.sh up -d
set -eu
cd "$(dirname "$0")"
export COMPOSE_PROJECT_NAME="${COMPOSE_PROJECT_NAME:-veriloop}"

# Keys are readable by their owner only, so containers run as that user; but never as root.
VERILOOP_USER="$(id -u):$(id -g)"
[ "$(id -u)" != 0 ] || VERILOOP_USER=65532:65532
export VERILOOP_USER

if [ ! -e fleet/broker/broker.yaml ]; then
	mkdir -p fleet
	[ "$(id -u)" != 0 ] || chown "$VERILOOP_USER" fleet
	docker run --rm --pull never --network none --user "$VERILOOP_USER" --volume "$PWD/fleet:/fleet" \
		"${VERILOOP_IMAGE:-veriloop}" provision /fleet --robots 3 --host broker >&2
	mkdir -p fleet/state/r1 fleet/state/r2 fleet/state/r3
	[ "$(id -u)" != 0 ] || chown -R "$VERILOOP_USER" fleet/state
fi

if docker compose version >/dev/null 2>&1; then
	exec docker compose -f compose.yaml "$@"
fi
exec docker-compose -f compose.yaml "$@"
