"""Connect robots to their nodes. It needs only zenoh and numpy, so it ports to any language.

    for name in a b c; do formation node demos/real_robot.toml --robot $name & done
    python demos/real_robot.py; kill $(jobs -p)

The lines marked HARDWARE stand in for yours: here, three point masses in the plane.
"""

import json
import struct
import time

import numpy as np
import zenoh

HEADER = struct.Struct("<2sBBQIII")  # b"FC", version, kind, fleet, sender, step, round
STATE, PLANT = 1, 2**32 - 1
DT, HORIZON, INPUTS = 0.1, 20, 2  # as `formation node` prints them


class Robot:
    """One robot's end of the wire. ``index`` is its place in the scenario, from 0."""

    def __init__(self, session: zenoh.Session, index: int) -> None:
        self.session, self.topic = session, f"formation/fleet/{index}"
        calls = session.declare_subscriber(f"{self.topic}/ready", zenoh.handlers.RingChannel(1))
        self.fleet = HEADER.unpack_from(bytes(calls.recv().payload))[3]  # waits for the node
        self.inbox = session.declare_subscriber(
            f"{self.topic}/input", zenoh.handlers.RingChannel(9)
        )
        self.accepted, self.plan = -1, np.zeros((HORIZON + 1, INPUTS))  # at rest

    def report(self, step: int, seconds: float, state: np.ndarray, sensed: np.ndarray) -> None:
        """``sensed`` has a row of index, x, y and z for every robot within the sensing radius."""
        header = HEADER.pack(b"FC", 1, STATE, self.fleet, PLANT, step, 0)
        body = np.r_[self.accepted, seconds, state, sensed.ravel()].astype("<f8")
        self.session.put(f"{self.topic}/state", header + body.tobytes(), express=True)

    def input(self, step: int, deadline: float) -> np.ndarray:
        """The node's answer if it is in time, or else the next input of the last accepted plan."""
        while (sample := self.inbox.try_recv()) or time.monotonic() < deadline:
            if sample is None:
                time.sleep(0.001)
                continue
            payload = bytes(sample.payload)
            if len(payload) >= HEADER.size + 8 * INPUTS * (HORIZON + 2):
                magic, version, _, fleet, _, answered, _ = HEADER.unpack_from(payload)
                rows = np.frombuffer(payload, "<f8", INPUTS * (HORIZON + 2), HEADER.size)
                if (magic, version, fleet, answered) == (b"FC", 1, self.fleet, step):
                    self.accepted, self.plan = step, rows.reshape(-1, INPUTS)[1:]
                    return rows[:INPUTS]
        return self.plan[min(step - self.accepted, HORIZON)]


def fly(endpoint: str = "tcp/127.0.0.1:7447", seconds: float = 0.8 * DT) -> np.ndarray:
    settings = {"listen": {"endpoints": [endpoint]}, "scouting": {"multicast": {"enabled": False}}}
    states = np.array([[0, 0, 0, 0], [2, 0, 0, 0], [1, 1.7, 0, 0]])  # HARDWARE: x, y, vx, vy
    with zenoh.open(zenoh.Config.from_json5(json.dumps(settings))) as session:
        robots = [Robot(session, index) for index in range(len(states))]
        for step in range(70):
            began = time.monotonic()
            seen = np.c_[range(len(states)), states[:, :2], np.zeros(len(states))]  # HARDWARE
            for index, robot in enumerate(robots):
                robot.report(step, seconds, states[index], np.delete(seen, index, axis=0))
            inputs = np.array([robot.input(step, began + seconds) for robot in robots])
            states += DT * np.c_[states[:, 2:] + inputs * DT / 2, inputs]  # HARDWARE: apply them
            time.sleep(max(0.0, began + DT - time.monotonic()))
    return states[:, :2]


if __name__ == "__main__":
    print("The robots ended at", fly().round(2).tolist())
