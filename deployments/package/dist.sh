#!/bin/sh
# Builds the release files into a folder: dist.sh VERSION FOLDER (see `make dist`).
# TARGETS, if set, lists the platforms to build.
set -eu
version=$1 out=$2
cd "$(dirname "$0")/../.."
mkdir -p "$out"
umask 022

# deb BINARY ARCHITECTURE
deb() {
	root=$(mktemp -d)
	chmod 755 "$root"
	doc=$root/usr/share/doc/veriloop
	mkdir -p "$root/DEBIAN" "$root/usr/bin" "$root/lib/systemd/system" "$root/usr/lib/sysusers.d" "$root/etc/veriloop" "$doc"
	install -m 755 "$1" "$root/usr/bin/veriloop"
	install -m 644 deployments/systemd/*.service "$root/lib/systemd/system"
	install -m 644 deployments/systemd/veriloop.sysusers "$root/usr/lib/sysusers.d/veriloop.conf"
	install -m 755 deployments/package/postinst "$root/DEBIAN"
	cp -R README.md docs/*.md docs/guides deployments/scenarios deployments/mosquitto deployments/prometheus "$doc"
	cat >"$root/DEBIAN/control" <<-EOF
		Package: veriloop
		Version: $version
		Architecture: $2
		Maintainer: The Veriloop project
		Section: net
		Priority: optional
		Description: cloud control that a robot need not trust
		 Robot, cloud worker and MQTT broker for encrypted, verified control.
	EOF
	dpkg-deb --root-owner-group -Zgzip --build "$root" "$out/veriloop_${version}_$2.deb" >/dev/null
	rm -r "$root"
}

for target in ${TARGETS:-linux/amd64 linux/arm64 linux/armv7 darwin/amd64 darwin/arm64 windows/amd64}; do
	os=${target%/*} arch=${target#*/}
	binary=$out/veriloop_${version}_${os}_$arch
	[ "$os" != windows ] || binary=$binary.exe
	echo "$binary"
	CGO_ENABLED=0 GOOS=$os GOARCH=${arch%v7} GOARM=7 go build -trimpath -o "$binary" \
		-ldflags "-s -w -X github.com/veriloop/veriloop/cmd/veriloop/cli.version=$version" ./cmd/veriloop
	[ "$os" != linux ] || deb "$binary" "$(echo "$arch" | sed s/armv7/armhf/)"
done

cd "$out"
sha256sum veriloop_"$version"_* >SHA256SUMS
