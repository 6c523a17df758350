#!/bin/sh
# Boots Debian under qemu, with no network, and has guest.sh try the package there:
# boot.sh AMD64_DEB (see `make units`). It takes root, for mmdebstrap.
set -eu
deb=$1 here=$(dirname "$0")
work=$(mktemp -d)
trap 'rm -rf --one-file-system "$work"' EXIT
root=$work/root

# The guest is this machine's release, from this machine's mirror.
sources=/etc/apt/sources.list.d/debian.sources
[ -f "$sources" ] || sources=/etc/apt/sources.list
mmdebstrap --quiet --variant=apt --architectures=amd64 \
	--include=systemd-sysv,udev,dbus,python3,linux-image-cloud-amd64 \
	"$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)" "$root" "$sources"

cp "$deb" "$root/root/veriloop.deb"
install "$here/guest.sh" "$root/root"
mkfs.ext4 -q -d "$root" "$work/disk" 2G

# The guest's clock counts instructions, so a busy host cannot make it miss a deadline.
timeout 1800 qemu-system-x86_64 -m 1024 -icount shift=0,sleep=off -nic none -display none -no-reboot \
	-serial stdio -serial null -drive "file=$work/disk,format=raw,if=virtio" \
	-kernel "$root"/boot/vmlinuz-* -initrd "$root"/boot/initrd.img-* \
	-append 'root=/dev/vda rw console=ttyS0 quiet panic=-1 systemd.run=/root/guest.sh systemd.run_success_action=poweroff systemd.run_failure_action=poweroff' \
	</dev/null | tee "$work/console"
grep -q 'all unit checks passed' "$work/console"
