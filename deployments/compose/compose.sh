#!/bin/sh
# Runs Compose on this folder's fleet, which it provisions on first use. The image
# must exist: see `make image`. Arguments go to Compose, as in: compose.sh up -d
# With --cluster before them, it is the fleet of cluster.yaml: see `make cluster-image`.
# With --team, it is the split team of team.yaml.
set -eu
cd "$(dirname "$0")"
project=veriloop file=compose.yaml fleet=fleet contents="--robots=3 --host=broker"
folders="state/r1 state/r2 state/r3"
if [ "${1:-}" = --cluster ]; then
	shift
	project=veriloop-cluster file=cluster.yaml fleet=cluster contents="--robots=3 --cluster=n1,n2,n3"
	folders="$folders state/n1 state/n2 state/n3 broker/jetstream"
elif [ "${1:-}" = --team ]; then
	shift
	project=veriloop-team file=team.yaml fleet=team contents="--scenario=/scenario/ring.yaml --clouds=broker1,broker2,broker3"
fi
export COMPOSE_PROJECT_NAME="${COMPOSE_PROJECT_NAME:-$project}"

# Keys are readable by their owner only, so containers run as that user; but never as root.
VERILOOP_USER="$(id -u):$(id -g)"
[ "$(id -u)" != 0 ] || VERILOOP_USER=65532:65532
export VERILOOP_USER

if [ ! -e $fleet/broker/broker.yaml ]; then
	mkdir -p $fleet
	[ "$(id -u)" != 0 ] || chown "$VERILOOP_USER" $fleet
	docker run --rm --pull never --network none --user "$VERILOOP_USER" --volume "$PWD/$fleet:/fleet" \
		--volume "$PWD/scenario:/scenario:ro" "${VERILOOP_IMAGE:-veriloop}" provision /fleet $contents >&2
	for folder in $folders; do
		mkdir -p "$fleet/$folder"
	done
	[ "$(id -u)" != 0 ] || chown -R "$VERILOOP_USER" $fleet
fi

if docker compose version >/dev/null 2>&1; then
	exec docker compose -f $file "$@"
fi
exec docker-compose -f $file "$@"
