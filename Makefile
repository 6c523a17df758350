VERSION  ?= $(shell git describe --tags --match 'v[0-9]*' 2>/dev/null | sed 's/^v//' | grep . || echo 0.0.0+g$$(git rev-parse --short HEAD 2>/dev/null))
PREFIX   ?= /usr/local
IMAGE    ?= veriloop
NATS     ?= $(shell PATH="$$PATH:/usr/sbin"; command -v nats-server)
DIST     ?= dist
FUZZTIME ?= 2m
RACE     ?= ./...

export CGO_ENABLED = 0
export GOFLAGS := $(shell go env GOFLAGS) -trimpath

BUILD  = go build -ldflags '-s -w -X github.com/veriloop/veriloop/cmd/veriloop/cli.version=$(VERSION)'
SYSTEM = ./internal/systest

.PHONY: build install test race portable compat e2e units lint fuzz bench soak dist image up down team-up team-down cluster-image cluster-up cluster-down

build:
	$(BUILD) -o bin/veriloop ./cmd/veriloop

install: build
	mkdir -p $(DESTDIR)$(PREFIX)/bin
	install -m 755 bin/veriloop $(DESTDIR)$(PREFIX)/bin/veriloop

# Needs only Go.
test:
	go test ./...

# Needs a C compiler.
race:
	CGO_ENABLED=1 go test -vet off -race -timeout 20m $(RACE)

# The pure Go kernel, also where the CPU has a faster one.
portable:
	go test -vet off -tags purego ./shared/paillier/... ./robot ./cloud ./deployments/vectors

# Exported names, flags and mixed fleets, against the release. Part of e2e.
compat:
	go test -tags e2e -count 1 -v -run '^TestE2ECompatibility' $(SYSTEM)

# Needs the Debian packages that .ci/run lists, and Docker.
e2e:
	go test -vet off -tags e2e -count 1 -timeout 30m -v -run '^TestE2E' $(SYSTEM)

# The package and its units under systemd, in a virtual machine.
# Needs root, and Debian's mmdebstrap, qemu-system-x86 and e2fsprogs.
units:
	TARGETS=linux/amd64 deployments/package/dist.sh $(VERSION) bin/units
	deployments/systemd/test/boot.sh bin/units/veriloop_$(VERSION)_amd64.deb

lint:
	golangci-lint run ./...
	cd shared/paillier/internal/ring/_asm && golangci-lint run .

fuzz:
	@set -e; grep -r --include '*_test.go' -o '^func Fuzz[A-Za-z]*' . | while IFS=': ' read -r file _ name; do \
		go test -run '^$$' -fuzz "^$$name\$$" -fuzztime $(FUZZTIME) "$$(dirname "$$file")"; done

# Takes about ten minutes. Needs python3-gmpy2.
# CASES picks some of those that compare.py names, as in: make bench CASES=paper
bench: build
	$(BUILD) -tags purego -o bin/veriloop-purego ./cmd/veriloop
ifndef CASES
	bin/veriloop bench
	bin/veriloop-purego bench
endif
	CASES='$(CASES)' deployments/bench/compare.py bin/veriloop bin/veriloop-purego

# Fleets in real time, for about half an hour. Linux only.
# CASES picks some of those that fleet.py names, as in: make soak CASES=bgv-250
soak: build
	go build -o bin/veriloop-load ./deployments/bench/load
	deployments/bench/fleet.py bin/veriloop $(CASES)

# Needs dpkg-deb.
dist:
	deployments/package/dist.sh $(VERSION) $(DIST)

image:
	GOOS=linux $(BUILD) -o bin/image/veriloop ./cmd/veriloop
	cp deployments/compose/Dockerfile bin/image/
	docker build --tag $(IMAGE) bin/image

up: image
	VERILOOP_IMAGE=$(IMAGE) deployments/compose/compose.sh up -d

down:
	VERILOOP_IMAGE=$(IMAGE) deployments/compose/compose.sh --profile attacker down

team-up: image
	VERILOOP_IMAGE=$(IMAGE) deployments/compose/compose.sh --team up -d

team-down:
	VERILOOP_IMAGE=$(IMAGE) deployments/compose/compose.sh --team down

# NATS names a nats-server for Linux: Debian's package has one.
cluster-image: image
	@test -x "$(NATS)" || { echo 'install nats-server, or name it: make $@ NATS=FILE' >&2; exit 1; }
	rm -rf bin/nats && mkdir -p bin/nats/root
	cp "$(NATS)" bin/nats/root/nats-server
	ldd "$(NATS)" 2>/dev/null | grep -o '/[^ ]*' | xargs -r cp --dereference --parents -t bin/nats/root
	cp deployments/compose/Dockerfile.nats bin/nats/Dockerfile
	docker build --build-arg IMAGE=$(IMAGE) --tag $(IMAGE)-nats bin/nats

cluster-up: cluster-image
	VERILOOP_IMAGE=$(IMAGE) deployments/compose/compose.sh --cluster up -d

cluster-down:
	VERILOOP_IMAGE=$(IMAGE) deployments/compose/compose.sh --cluster down
