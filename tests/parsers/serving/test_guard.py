"""The refusals. A foreign site is only named in a header: every request goes to our own server."""

import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from parsers.serving import guard
from parsers.serving.service import Segmenting
from tests.parsers.serving.support import EVERYTHING, FORM, answer_on, serving, wait_until


@pytest.fixture(scope="module")
def small():
    with serving(origins=["https://tool.example"], max_bytes=5_000, max_queue=2) as client:
        yield client


def test_another_sites_host_and_origin_are_refused(server):
    for host in "other.example", "localhost.other.example", "127.0.0.1@other.example:80", "":
        server.request("/models", headers={"Host": host}).refuses(403, "Host", "origins=")
    for origin in "https://other.example", "null", "http://127.0.0.1:1":
        server.request("/process", "data=", FORM | {"Origin": origin}).refuses(403, "Origin")
    server.request("/process?data=", headers={"Sec-Fetch-Site": "cross-site"}).refuses(403)
    for host in f"localhost:{server.port}", "LOCALHOST", "[::1]", "[::1]:8001":
        own = {"Host": host, "Origin": f"http://{host.lower()}"}
        assert "Access-Control-Allow-Origin" not in server.request("/models", headers=own).headers
        assert server.request("/models", headers=own).status == 200
    assert server.request("/", headers={"Sec-Fetch-Site": "cross-site"}).status == 200


def test_a_listed_site_may_call_the_server_or_stand_in_front_of_it(small):
    answer = small.request("/models", headers={"Origin": "https://tool.example"})
    assert answer.json()
    assert answer.headers["Access-Control-Allow-Origin"] == "https://tool.example"
    assert small.request("/models", headers={"Host": "tool.example"}).status == 200
    small.request("/models", headers={"Origin": "http://tool.example"}).refuses(403)


def test_a_public_server_takes_any_host_but_no_other_origin():
    with serving(address="0.0.0.0") as public:
        own = {"Host": "lab.example:8001", "Origin": "http://lab.example:8001"}
        assert public.request("/models", headers=own).status == 200
        public.request("/models", headers=own | {"Origin": "http://other.example"}).refuses(403)


def test_a_request_cannot_name_a_folder(server, model):
    server.process(model=str(model), **EVERYTHING).refuses(400, "no model", "toy-1.0, arcs")
    server.parse(text="a", model=str(model)).refuses(400, "no model")


def test_a_large_request_is_refused_however_it_is_sent(small, server):
    small.process("a" * 5_000).refuses(413, "5,000 bytes", "max_bytes=")
    # As urllib does, this client sends its whole body before it reads the answer.
    small.request("/process", b"a" * 20_000_000, {"Connection": "close"}).refuses(413)
    small.request("/process?data=" + "a" * 5_000).refuses(413)
    small.request("/process", iter([b"a" * 3_000] * 2)).refuses(413)
    small.request("/parse", "", {"Content-Length": str(10**12)}).refuses(413, "detail")
    small.parse(text="a " * 500, k_best=5).refuses(413, "1,000 bytes")
    small.process("a " * 1_001, input="horizontal").refuses(413, "1,001 words")
    server.parse(sentences=[["a"] * 1_001]).refuses(413, "1,001 words")
    server.request("/process?data=" + "a" * 70_000).refuses(400, "by POST")
    with socket.create_connection(("127.0.0.1", server.port), timeout=60) as endless:
        endless.sendall(b"GET / HTTP/1.1\r\nCookie: " + b"a" * 65_000)
        assert b"65,000 bytes" in endless.recv(1_000)


def test_a_full_queue_refuses_at_once_and_a_client_that_leaves_frees_its_place(small, monkeypatch):
    go, seen, segment = threading.Event(), [], Segmenting.__call__

    def held(step, texts):
        seen.extend(texts)
        assert go.wait(60)
        return segment(step, texts)

    monkeypatch.setattr(Segmenting, "__call__", held)
    with ThreadPoolExecutor() as clients:
        first = clients.submit(small.result, "first", tokenizer="", output="horizontal")
        wait_until(lambda: seen)
        with closing(small.connect()) as leaving:
            leaving.request("GET", "/process?tokenizer&data=abandoned")
            wait_until(lambda: small.request("/models").status == 503)
            assert small.request("/models").headers["Retry-After"] == "1"
        wait_until(lambda: small.request("/models").status == 200)
        go.set()
        assert first.result() == "first\n"
    small.result("last", tokenizer="")
    assert seen == ["first", "last"]


def test_an_upload_that_stalls_is_ended(server, monkeypatch):
    monkeypatch.setattr(guard, "UPLOAD_SECONDS", 0.01)
    with closing(server.connect()) as connection:
        connection.request("POST", "/process", "data=", FORM | {"Content-Length": "9"})
        answer_on(connection).refuses(408)


def test_not_even_a_failure_logs_the_text(server, monkeypatch, caplog):
    monkeypatch.setattr(Segmenting, "__call__", lambda step, texts: {}[texts[0]])
    text = "private"
    server.process(text, tokenizer="").refuses(500)
    assert "KeyError" in caplog.text
    assert text not in caplog.text
