"""A Zenoh peer that stays on loopback unless it is told otherwise."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from formation.errors import FormationError
from formation.extras import import_extra
from formation.transports import Zenoh
from formation.transports.zenoh.mailbox import Mailbox
from formation.transports.zenoh.wire import Message, MessageType

ANY_LOOPBACK_PORT = "tcp/127.0.0.1:0"


def check_options(options: Zenoh) -> None:
    if not re.fullmatch(r"[\w-]{1,64}", options.fleet, re.ASCII):
        raise FormationError(
            f"fleet: {options.fleet!r} cannot be part of a topic; use letters, digits, - and _"
        )
    if not 0 < options.deadline <= 3600:
        raise FormationError(f"deadline: {options.deadline}; give seconds above 0, at most 3600")


@contextmanager
def _explained(what: str) -> Iterator[None]:
    try:
        yield
    except import_extra("zenoh", "zenoh").ZError as error:
        # Zenoh ends each sentence with a place in its own source.
        raise FormationError(f"{what}: {re.sub(r' at /[^ ]+', '', str(error))}") from None


def configuration(options: Zenoh) -> Any:
    zenoh = import_extra("zenoh", "zenoh")
    if options.config is not None:
        with _explained(f"{options.config} is not a usable Zenoh configuration"):
            config = zenoh.Config.from_file(str(options.config))
    else:
        config = zenoh.Config()
        for key, value in {
            "mode": "peer",
            "scouting/multicast/enabled": False,
            "listen/endpoints": [ANY_LOOPBACK_PORT],
            "connect/retry": {"period_init_ms": 100, "period_max_ms": 1000},
            "transport/link/rx/max_message_size": 2**24,
        }.items():
            config.insert_json5(key, json.dumps(value))
        # A killed process would leave its segments behind. Not every build has the key.
        with suppress(zenoh.ZError):
            config.insert_json5("transport/shared_memory/enabled", "false")
    for key, endpoints in (("listen", options.listen), ("connect", options.connect)):
        if endpoints:
            with _explained(f"{key}: {list(endpoints)} must be endpoints like tcp/192.0.2.1:7447"):
                config.insert_json5(f"{key}/endpoints", json.dumps(list(endpoints)))
    return config


class Peer:
    """Delivers the ``topics`` to a mailbox, and sends as ``sender``."""

    def __init__(self, options: Zenoh, sender: int, mailbox: Mailbox, topics: list[str]) -> None:
        self._sender, self._layout = sender, mailbox.layout
        config = configuration(options)
        with _explained("Zenoh could not start; check its endpoints"):
            self._session = import_extra("zenoh", "zenoh").open(config)
        for topic in topics:
            self._session.declare_subscriber(topic, lambda got: mailbox.deliver(bytes(got.payload)))

    def send(
        self, robot: int, kind: MessageType, step: int, body: np.ndarray, turn: int = 0
    ) -> None:
        """Publish on a robot's topic. It never waits: a congested link loses the message."""
        payload = self._layout.encode(Message(kind, self._sender, step, turn, body))
        self._session.put(self._layout.topic(robot, kind), payload, express=True)

    def close(self) -> None:
        with suppress(import_extra("zenoh", "zenoh").ZError):
            self._session.close()
