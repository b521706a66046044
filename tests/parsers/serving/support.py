"""A real server in a thread, on a free port of the loopback address, and a client for it."""

import http.client
import json
import socket
import threading
import time
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cache
from urllib.parse import urlencode

from parsers import Parser
from parsers.serving.app import create_server
from parsers.serving.limits import Limits
from tests.inflected import trained
from tests.support import randomized

TEXT = "Bakodu gedimapot zum gokapiler.  Mapi gebodukit pakodine.\n\nKadu gemikat bodaler."
FORM = {"Content-Type": "application/x-www-form-urlencoded"}
EVERYTHING = {"tokenizer": "", "tagger": "", "parser": ""}


@cache
def toy():
    return Parser(trained()._model, "fp32")


@cache
def parsers():
    """A parser with a segmenter, and one of each kind of tree with random weights and none."""
    arcs, phrases = (randomized({"type": t}, "mlp", 20)[0] for t in ("arc_eager", "in_order"))
    return {"toy-1.0": toy(), "arcs": Parser(arcs, "fp32"), "phrases": Parser(phrases, "fp32")}


@dataclass
class Answer:
    status: int
    text: str
    headers: http.client.HTTPMessage

    def json(self):
        assert self.status == 200, self.text
        return json.loads(self.text)

    def refuses(self, status, *fragments):
        assert self.status == status, self.text
        assert all(each in self.text for each in fragments), self.text


@dataclass
class Client:
    port: int

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    def connect(self):
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)

    def request(self, path, body=None, headers=FORM):
        with closing(self.connect()) as connection:
            connection.request("GET" if body is None else "POST", path, body, headers)
            return answer_on(connection)

    def process(self, data=TEXT, **fields):
        return self.request("/process", urlencode({"data": data} | fields))

    def result(self, data=TEXT, **fields):
        return self.process(data, **fields).json()["result"]

    def parse(self, **keys):
        return self.request("/parse", json.dumps(keys), {"Content-Type": "application/json"})

    def trees(self, **keys):
        return self.parse(**keys).json()["trees"]


def answer_on(connection):
    response = connection.getresponse()
    return Answer(response.status, response.read().decode(), response.headers)


@contextmanager
def serving(named=None, origins=(), address="127.0.0.1", **limits):
    """The server believes that it listens on `address`, but it always listens on loopback."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = create_server(named or parsers(), Limits(**limits), address, origins)
        client = Client(listener.getsockname()[1])
        (thread := threading.Thread(target=server.run, args=[[listener]])).start()
        try:
            yield client
        finally:
            server.should_exit = True
            thread.join()


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)
