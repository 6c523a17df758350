#!/bin/bash
# Runs in boot.sh's guest: follows docs/deployment.md, then breaks things.
set -eu
exec >/dev/ttyS0 2>&1
trap 'journalctl --no-pager -n 60 -u "veriloop*"' EXIT

broker=ssl://127.0.0.1:8883
fleet=/root/fleet

# expect WHAT COMMAND... waits for the command to succeed.
expect() {
	local what=$1 deadline=$((SECONDS + 90))
	shift
	until "$@"; do
		((SECONDS < deadline)) || { echo "FAIL $what" && exit 1; }
		sleep 1
	done
	echo "ok   $what"
}

# is ROBOT PROPERTY VALUE
is() { [[ $(systemctl show --value -p "$2" "veriloop-robot@$1") == "$3" ]]; }

# said ROBOT TEXT
said() { journalctl --quiet -u "veriloop-robot@$1" --grep "$2" >/dev/null; }

# moves ROBOT succeeds if the robot applies more inputs within three seconds.
moves() {
	local before
	before=$(applied "$1")
	sleep 3
	(($(applied "$1") > before))
}
applied() { cat "/var/lib/veriloop/$1"/runs/*/"$1".csv 2>/dev/null | grep -c ,ok, || true; }

# give FOLDER USER
give() {
	mkdir -p "/etc/veriloop/$(dirname "$1")"
	cp -r "$fleet/$1" "/etc/veriloop/$1"
	chown -R "$2" "/etc/veriloop/$1"
}

# robot ID SCENARIO
robot() {
	give "clients/$1" veriloop-robot
	printf 'BROKER=%s\nSCENARIO=%s\n' $broker "$2" >"/etc/veriloop/robot-$1.env"
	systemctl enable --quiet --now "veriloop-robot@$1"
}

dpkg --install /root/veriloop.deb
expect "the package adds its users" id veriloop-broker veriloop-cloud veriloop-robot

# An emulated CPU needs a long period.
cat >/etc/veriloop/robot.yaml <<-END
	version: 1
	period: 1
	link_timeout: 60
	plant: {type: diffdrive}
	controller: {type: pi, kp: 0.5, ki: 0.1}
	reference: {constant: [1, 1]}
END
cp /usr/share/doc/veriloop/scenarios/heater.py /etc/veriloop
sed -e 's/^period:.*/period: 1/' -e '/^steps:/d' -e '/^deadline:/d' -e '/^actuate:/d' /usr/share/doc/veriloop/scenarios/heater.yaml >/etc/veriloop/heater.yaml

veriloop provision $fleet --robots 5 --host 127.0.0.1
give broker veriloop-broker
give clients/cloud veriloop-cloud
printf 'BROKER=%s\nSCENARIOS=/etc/veriloop/robot.yaml /etc/veriloop/heater.yaml\n' $broker >/etc/veriloop/cloud.env
systemctl enable --quiet --now veriloop-broker veriloop-cloud

robot r1 /etc/veriloop/robot.yaml
expect "a robot moves inside the sandboxes" moves r1

cp /etc/veriloop/robot.yaml /root/first.yaml
echo 'period: [' >>/etc/veriloop/robot.yaml
expect "it refuses a broken scenario" said r1 'is refused'
expect "and goes on" moves r1
{ sed 's/kp: 0.5/kp: 0.6/' /root/first.yaml && date -u -d '+15 seconds' '+effective: %FT%TZ'; } >/etc/veriloop/robot.yaml
expect "it follows a change of its gains" said r1 'a new version has begun'
expect "and so does the worker" moves r1
expect "with no restart" is r1 NRestarts 0

robot r2 /etc/veriloop/heater.yaml
expect "so does an exec plant" moves r2
systemctl stop veriloop-robot@r2
expect "stopping a unit interrupts its robot" said r2 interrupted
expect "and is no failure" is r2 ActiveState inactive

# This driver takes two seconds to switch off, which systemd must allow it.
sed 's/^        self.apply(SAFE_WATTS)/        __import__("time").sleep(2); open("\/var\/lib\/veriloop\/r5\/off", "w")/' /etc/veriloop/heater.py >/etc/veriloop/slow.py
{ sed 's/heater\.py\]/slow.py]/' /etc/veriloop/heater.yaml && echo 'restart: manual'; } >/etc/veriloop/slow.yaml
robot r5 /etc/veriloop/slow.yaml
expect "a slow driver runs" moves r5
systemctl kill --kill-whom main --signal KILL veriloop-robot@r5
expect "it stops its machine after the robot is killed" test -e /var/lib/veriloop/r5/off
expect "the plant is then held" is r5 ExecMainStatus 5
sleep 6
expect "and systemd does not loop on it" is r5 NRestarts 1

# Nothing is on the second serial line. Only the unit keeps a robot from /dev/fuse.
chmod 666 /dev/fuse
for device in ttyS1 fuse; do
	sed "s#type: diffdrive#type: khepera, port: /dev/$device#" /etc/veriloop/robot.yaml >/etc/veriloop/$device.yaml
done
robot r3 /etc/veriloop/ttyS1.yaml
expect "a robot can open a serial port" said r3 'no answer'
robot r4 /etc/veriloop/fuse.yaml
expect "but not another device" said r4 'operation not permitted'
systemctl stop veriloop-robot@r3 veriloop-robot@r4

systemctl kill --signal KILL veriloop-robot@r1
expect "a crash restarts a robot" is r1 NRestarts 1
expect "which moves again" moves r1

systemctl kill --signal KILL veriloop-broker veriloop-cloud
expect "a crashed broker and worker come back" moves r1

veriloop attacker /etc/veriloop/robot.yaml --attack swap --attack-from 0 --broker $broker --credentials $fleet/clients/cloud &
expect "an attack stops the robot" is r1 ExecMainStatus 3
kill $!
sleep 6
expect "systemd leaves it stopped" is r1 ActiveState failed
expect "with no further restart" is r1 NRestarts 1

steps=$(applied r1)
systemctl start veriloop-robot@r1
expect "started by hand, it refuses" said r1 'veriloop reset'
expect "and applies nothing" test "$(applied r1)" = "$steps"

veriloop reset --state-dir /var/lib/veriloop/r1
systemctl restart veriloop-robot@r1
expect "after a reset it moves" moves r1

trap - EXIT
echo "all unit checks passed"
