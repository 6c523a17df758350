"""What the two cloud workers share: taking requests from the broker, and answering or refusing them."""
import re

import msgpack

import link

REQUESTS, GROUP = "plant/+/req", "$share/veriloop/"
PROBE = GROUP + "plant/probe/req"  # only a broker with no shared subscriptions sends it back


class Refusal(Exception):
    pass


def require(condition, error):
    if not condition:
        raise Refusal(error)


def is_count(x):
    return type(x) in (int, float) and x >= 0 and x % 1 == 0


def serve(host, port, what, evaluate):
    """Answer requests for ever. evaluate(robot, request) returns the reply's cols, or raises Refusal."""
    def answer(robot, payload):
        request = link.decode(payload)
        run, k = request.get("run"), request.get("k")
        if not (isinstance(run, bytes) and len(run) == 16 and is_count(k)):
            return  # too broken to answer
        reply = {"v": 1, "run": run, "k": k}
        try:
            reply["cols"] = evaluate(robot, request)
        except Refusal as refusal:
            reply["error"] = str(refusal)
        client.send(f"plant/{robot}/resp", msgpack.packb(reply))

    def handle(topic, payload):
        if match := re.fullmatch(r"plant/([A-Za-z0-9_-]{1,64})/req", topic):
            answer(match[1], payload)
        elif topic == PROBE and client.topic != REQUESTS:
            link.say("this broker has no shared subscriptions; going on with a plain subscription")
            client.topic = REQUESTS
            client.subscribe(REQUESTS)

    def subscribed():
        link.say("serving", what)
        if client.topic != REQUESTS:
            client.send(PROBE, b"")

    client = link.Link(host, port, GROUP + REQUESTS, handle, subscribed)
    client.loop_forever()
