"""Serve models over HTTP: UDPipe's protocol, POST /parse for JSON, and a page at / for people.

Each model is named by its folder, and the first is the default. The server logs no text.
SIGTERM or Ctrl-C lets the requests that are under way finish.
"""

import gc
import logging
import os
import re
import socket
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from omegaconf import MISSING

from parsers.runtime.options import require
from parsers.runtime.path_keys import Input
from parsers.serving.limits import Limits
from treebanks.errors import TreeshiftError
from treebanks.extras import import_extra

log = logging.getLogger(__name__)
_ORIGIN = re.compile(r"https?://([a-z0-9.-]+|\[[0-9a-f:]+\])(:[0-9]+)?")


@dataclass
class Config(Limits):
    model: Input[Any] = MISSING
    """A model's folder, or a list of folders. Each is served under its folder's name."""
    host: str = "127.0.0.1"
    """The address to listen on. With 0.0.0.0, anyone who can reach the machine can use it."""
    port: int = 8001
    """The port to listen on. With 0, the system chooses a free one."""
    origins: list[str] = field(default_factory=list)
    """Other sites that may call the server or stand in front of it, such as https://example.org."""
    device: str = "auto"
    """cpu, cuda, cuda:N or mps. auto takes any GPU for a pretrained encoder."""
    threads: int | None = None
    """The number of CPU threads. It defaults to torch's choice, which follows OMP_NUM_THREADS."""
    precision: str = "auto"
    """The precision of the encoder's products: fp32, bf16, or auto for the fastest."""
    compile: Any = "auto"
    """Turn the parsers into machine code: auto where that is possible, true, or false."""
    segmenter: Input[str | None] = None
    """Another model, whose segmenter is to find the sentences and words for all the models."""
    lexicon: Input[str | None] = None
    """A file of your own abbreviations, tokens and lemmas, which are added to each model's."""
    treebank: str | None = None
    """For a model of several treebanks: the one whose labels, tags, lemmas and tokens to use."""
    plugins: list[str] = field(default_factory=list)
    """Modules to import first, which register the models' own parts."""


def run(config: Config) -> None:
    require(config.threads is None or config.threads >= 1, "threads", config.threads, "1 or more")
    require(0 <= config.port < 2**16, "port", config.port, "a number from 0 to 65535")
    for each in config.origins:
        wanted = "a list of sites in lower case and with no path, such as [https://example.org]"
        require(_ORIGIN.fullmatch(each), "origins", each, wanted)
    folders = _by_name(config.model)
    for module in "fastapi", "httptools", "uvicorn":
        import_extra(module, "serve")
    from parsers.parser import Parser
    from parsers.serving.app import create_server

    # A port that is taken is reported before the models load.
    with _listen(config.host, config.port) as listener:
        _claim_process(config.threads)
        options = config.device, config.precision, config.segmenter, config.compile, config.lexicon
        parsers = {
            name: Parser.load(folder, *options, config.treebank) for name, folder in folders.items()
        }
        host, port = listener.getsockname()[:2]
        server = create_server(parsers, config, host, config.origins)
        gc.freeze()  # A collection that visited all of torch's objects would stall every request.
        log.info(
            f"Serving {', '.join(parsers)} at http://{f'[{host}]' if ':' in host else host}:{port}"
        )
        server.run([listener])


def _claim_process(threads: int | None) -> None:
    """Tune the process to stay small. The other commands trade memory for speed instead."""
    import torch

    from parsers.runtime.devices import keep_heap_small

    keep_heap_small()
    gc.set_threshold(10_000)
    if threads is not None:
        torch.set_num_threads(threads)


def _by_name(model: Any) -> dict[str, str]:
    folders = model if isinstance(model, list) else [model]
    is_listed = folders and all(isinstance(each, str) for each in folders)
    require(is_listed, "model", model, "a folder or a list of them")
    named: dict[str, str] = {}
    for folder in folders:
        if (name := Path(os.path.abspath(os.path.expanduser(folder))).name) in named:
            raise TreeshiftError(
                f"two models have the name {name!r}",
                "A model is named by its folder, so rename one, or give a link to it.",
            )
        named[name] = folder
    return named


def _listen(host: str, port: int) -> socket.socket:
    require(host, "host", host, "an address, such as 127.0.0.1")  # An empty one means all.
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise TreeshiftError(
            f"cannot listen on port {port} of {host} ({str(error.strerror).partition(' (')[0]})",
            "Give another port= or host=.",
        ) from None
    # Without this, the body of a response would wait until its headers were acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
