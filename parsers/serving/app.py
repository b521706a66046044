"""Putting the routes and the guard together, and running them under uvicorn."""

import ipaddress
from collections.abc import Mapping, Sequence
from urllib.parse import urlsplit

import uvicorn
from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from parsers.parser import Parser
from parsers.serving import json_api, page, udpipe
from parsers.serving.guard import Guard
from parsers.serving.limits import Limits
from parsers.serving.service import Service

_HEAD_BYTES = 65_000


class _BoundedHeads(HttpToolsProtocol):
    """uvicorn's faster protocol, which by itself would take a URL or headers of any size."""

    _head_bytes = 0

    def data_received(self, data: bytes) -> None:
        self._head_bytes += len(data)
        super().data_received(data)
        if self._head_bytes > _HEAD_BYTES and not self.transport.is_closing():
            self.send_400_response("")

    def on_headers_complete(self) -> None:
        super().on_headers_complete()
        self._head_bytes = 0

    def on_body(self, body: bytes) -> None:
        super().on_body(body)
        self._head_bytes = 0

    def send_400_response(self, msg: str) -> None:
        too_long = f"the URL and the headers are over {_HEAD_BYTES:,} bytes. Send the text by POST."
        super().send_400_response(too_long if self._head_bytes > _HEAD_BYTES else msg)


def create_server(
    parsers: Mapping[str, Parser], limits: Limits, address: str, origins: Sequence[str]
) -> uvicorn.Server:
    """A server for the named parsers. Give its `run` a socket that listens on the IP address."""
    app = FastAPI(
        title="Treeshift",
        # FastAPI's pages of documentation load scripts from another site.
        docs_url=None,
        redoc_url=None,
        # Its telemetry would record URLs and errors, which hold the requests' text.
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
    )
    service = Service(parsers, limits)
    for routes in udpipe, json_api, page:
        routes.add_routes(app, service)
    hosts = None
    if ipaddress.ip_address(address).is_loopback:
        hosts = {address, "localhost", "127.0.0.1", "::1"}
        hosts |= {str(urlsplit(each).hostname) for each in origins}
    app.add_middleware(Guard, limits, hosts, origins)
    if origins:
        app.add_middleware(CORSMiddleware, allow_origins=origins, allow_methods=["GET", "POST"])
    config = uvicorn.Config(
        app,
        http=_BoundedHeads,
        ws="none",
        lifespan="off",
        proxy_headers=False,
        access_log=False,  # The URL of a GET holds its text.
        log_config=None,
        log_level="error",
    )
    return uvicorn.Server(config)
