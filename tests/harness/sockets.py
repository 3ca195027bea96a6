"""A graphql-transport-ws client."""

import json
from contextlib import contextmanager

from websockets.sync.client import connect

from tests.harness.client import ADMIN, bearer

EVENTS = "subscription($after: ID) { events(after: $after) { revision actor via kind objectType objectId after } }"


class Socket:
    def __init__(self, connection):
        self.connection = connection

    def send(self, **message):
        self.connection.send(json.dumps(message))

    def receive(self):
        return json.loads(self.connection.recv(timeout=30))

    def subscribe(self, query=EVENTS, id="1", **variables):
        self.send(type="subscribe", id=id, payload={"query": query, "variables": variables})

    def settle(self):
        """Returns once the server has taken in all that was sent. Nothing else may be on its way."""
        self.send(type="ping")
        assert self.receive() == {"type": "pong"}

    def event(self):
        message = self.receive()
        assert message["type"] == "next", message
        return message["payload"]["data"]["events"]

    def error_code(self):
        message = self.receive()
        assert message["type"] == "error", message
        return message["payload"][0]["extensions"]["code"]


@contextmanager
def bare_socket(server, **options):
    options = {"subprotocols": ["graphql-transport-ws"], "proxy": None, "close_timeout": 1, **options}
    with connect(server.url.replace("http", "ws") + "/graphql", **options) as connection:
        yield Socket(connection)


@contextmanager
def signed_in_socket(server, token=ADMIN, **options):
    with bare_socket(server, **options) as socket:
        socket.send(type="connection_init", payload=bearer(token))
        assert socket.receive() == {"type": "connection_ack"}
        yield socket
