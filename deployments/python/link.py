"""The MQTT connection of the robots and the workers, on paho 1.6 or 2.x. It does not trust the broker."""
import itertools
import os
import queue
import sys
import time

import msgpack
import paho.mqtt.client as mqtt

MAX_PACKET = (4 << 20) + 1024  # the largest message, with its topic
MAX_CONTAINERS = 200  # arrays and maps in a message
REFUSED = 4  # the exit status


def say(*words):
    print(*words, file=sys.stderr, flush=True)


def give_up(why):
    say(why)
    os._exit(REFUSED)  # also from paho's thread


def decode(payload):
    """Return a message's map, or an empty one. Without limits, 4 MiB could unpack to hundreds."""
    containers = itertools.count()

    def counted(container):
        if next(containers) > MAX_CONTAINERS:
            raise ValueError("too many arrays and maps")
        return container

    try:
        message = msgpack.unpackb(payload, max_array_len=1024, max_map_len=1024, list_hook=counted, object_hook=counted)
    except (ValueError, TypeError, msgpack.UnpackException):
        return {}
    return message if isinstance(message, dict) else {}


def await_reply(inbox, header, deadline):
    """Return the first message in the queue with that header, or None at the monotonic deadline."""
    while (left := deadline - time.monotonic()) > 0:
        try:
            reply = decode(inbox.get(timeout=left))
            if all(reply.get(key) == value for key, value in header.items()):
                return reply
        except queue.Empty:
            pass
    return None


class Link(mqtt.Client):
    """A client that subscribes at each connection, and calls handle(topic, payload) for each message.

    It tells fail why a connection was not made. If that returns, it goes on trying.

    paho has no public way to bound what it keeps, so three of its private names are used here.
    """

    max_unsent = 32  # packets

    def __init__(self, host, port, topic, handle, subscribed=lambda: None, fail=give_up):
        version = [mqtt.CallbackAPIVersion.VERSION2] if hasattr(mqtt, "CallbackAPIVersion") else []
        super().__init__(*version)
        self.topic, self.handle, self.subscribed, self.fail = topic, handle, subscribed, fail
        self.on_connect, self.on_subscribe, self.on_message = self.connected, self.granted, self.received
        self.reconnect_delay_set(1, 1)
        try:
            self.connect(host, int(port))
        except OSError as error:
            self.fail(f"cannot connect to {host}:{port}: {error}")

    def connected(self, _client, _data, _flags, code, *_):
        if code != 0:
            self.fail(f"the broker refused the connection: {mqtt.connack_string(code) if isinstance(code, int) else code}")
        self.subscribe(self.topic)

    def granted(self, _client, _data, _id, codes, *_):
        if codes[0] != 0:
            self.fail(f"the broker refused the subscription to {self.topic}")
        else:
            self.subscribed()

    def received(self, _client, _data, message):
        try:
            topic = message.topic
        except UnicodeDecodeError:
            return
        self.handle(topic, message.payload)

    def send(self, topic, payload):
        """Publish, unless the broker has stopped reading."""
        if len(self._out_packet) < self.max_unsent:
            self.publish(topic, payload)

    def _sock_recv(self, size):
        """End the connection at a packet that is too large, or not meant for a subscriber at QoS 0.

        paho would keep each message of QoS 2 until its release, and queue an answer to most other kinds.
        A broker that asks for answers and reads none is left too.
        """
        first = self._in_packet["command"]
        expected = first & 0xF6 in (0, mqtt.CONNACK, mqtt.SUBACK, mqtt.PINGRESP, mqtt.PUBLISH)
        if size > MAX_PACKET or not expected or len(self._out_packet) > 2 * self.max_unsent:
            raise ConnectionAbortedError("the broker broke the rules of MQTT")
        return super()._sock_recv(size)
