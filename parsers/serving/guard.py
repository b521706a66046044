"""What stands before every route: the checks of a request's site and size, and of the queue."""

import asyncio
import logging
import traceback
from collections.abc import Collection, Iterator
from contextlib import contextmanager, nullcontext, suppress

from starlette.datastructures import Headers
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from parsers.serving.limits import Limits, Refusal
from treebanks.errors import TreeshiftError

log = logging.getLogger(__name__)
UPLOAD_SECONDS, _DISCARD_SECONDS = 60, 10
_LARGE_BYTES, _LARGE_AT_ONCE = 50_000, 4
"""Trees take far more memory than their text, so only a few large requests are parsed at once."""


class Guard:
    """ASGI middleware. It also turns errors into answers, and stops a request whose client left.

    `hosts` has the names that the Host header may give, or is `None` if any will do. `origins` has
    the other sites whose pages may call the server.
    """

    def __init__(
        self, app: ASGIApp, limits: Limits, hosts: Collection[str] | None, origins: Collection[str]
    ) -> None:
        self._app, self._limits, self._hosts, self._origins = app, limits, hosts, origins
        self._under_way, self._large = 0, asyncio.Semaphore(_LARGE_AT_ONCE)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        body = None
        try:
            with self._admitted(scope):
                if (body := await self._body(scope, receive)) is not None:
                    await self._route(scope, body, receive, send)
            return
        except TreeshiftError as error:
            answer = _answer(scope, error.status if isinstance(error, Refusal) else 400, str(error))
        except Exception as error:
            # The error's message is left out, because it may quote the request's text.
            frames = "".join(traceback.format_tb(error.__traceback__))
            log.error(f"A request failed with {type(error).__name__}:\n{frames}")
            answer = _answer(scope, 500, "the server failed. Its log says where.")
        status, headers = answer.status_code, answer.raw_headers
        await send({"type": "http.response.start", "status": status, "headers": headers})
        await send({"type": "http.response.body", "body": answer.body, "more_body": True})
        if body is None:
            await _discard_body(receive)
        await send({"type": "http.response.body"})

    @contextmanager
    def _admitted(self, scope: Scope) -> Iterator[None]:
        """Make the checks that need no body, and hold a place in the queue."""
        headers = Headers(scope=scope)
        self._check_site(headers, scope["path"])
        self._check_size(scope, int(headers.get("content-length", 0)))
        if self._under_way >= self._limits.max_queue:
            cause = f"the queue is full, with {self._under_way:,} requests"
            raise Refusal(503, cause, "Try again soon.")
        self._under_way += 1
        try:
            yield
        finally:
            self._under_way -= 1

    async def _route(self, scope: Scope, body: bytes, receive: Receive, send: Send) -> None:
        is_large = len(scope["query_string"]) + len(body) > _LARGE_BYTES

        async def replay() -> Message:
            return {"type": "http.request", "body": body}

        async def route() -> None:
            async with self._large if is_large else nullcontext():
                await self._app(scope, replay, send)

        # After the body, the only message that can come says that the client has gone.
        work, leaving = asyncio.create_task(route()), asyncio.ensure_future(receive())
        leaving.add_done_callback(lambda _: work.cancel())
        try:
            await work
        except asyncio.CancelledError:
            if not leaving.done():
                raise
        finally:
            leaving.cancel()

    def _check_site(self, headers: Headers, path: str) -> None:
        """Refuse a request that another site's page made a browser send, under any host name."""
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        remedy = "To allow it, start the server with that site in origins=."
        name = host if host.endswith("]") else host.rsplit(":", 1)[0]
        if self._hosts is not None and name.strip("[]") not in self._hosts:
            raise Refusal(403, "the Host header names another site", remedy)
        if origin is None:  # A link or an image has none. A link to the page is welcome.
            is_foreign = headers.get("sec-fetch-site") == "cross-site" and path != "/"
        else:
            is_foreign = origin not in (f"http://{host}", f"https://{host}", *self._origins)
        if is_foreign:
            raise Refusal(403, "the request's Origin is another site", remedy)

    def _check_size(self, scope: Scope, body_bytes: int) -> None:
        if len(scope["query_string"]) + body_bytes > self._limits.max_bytes:
            raise Refusal(
                413,
                f"the request is larger than the limit of {self._limits.max_bytes:,} bytes",
                "Send the text in parts, or start the server with a higher max_bytes=.",
            )

    async def _body(self, scope: Scope, receive: Receive) -> bytes | None:
        """The whole body, or `None` if the client left before it was sent."""
        body = bytearray()
        try:
            async with asyncio.timeout(UPLOAD_SECONDS):
                while (message := await receive())["type"] == "http.request":
                    body += message["body"]
                    self._check_size(scope, len(body))
                    if not message["more_body"]:
                        return bytes(body)
        except TimeoutError:
            raise Refusal(408, f"the request did not arrive in {UPLOAD_SECONDS} seconds") from None
        return None


async def _discard_body(receive: Receive) -> None:
    """Read the rest of a refused body, since many clients read no answer before they finish."""
    with suppress(TimeoutError):
        async with asyncio.timeout(_DISCARD_SECONDS):
            while (await receive()).get("more_body"):
                pass


def _answer(scope: Scope, status: int, message: str) -> Response:
    """An error's response: JSON for `/parse`, and plain text as UDPipe's clients expect."""
    headers = {"X-Content-Type-Options": "nosniff"}
    if status == 503:
        headers["Retry-After"] = "1"
    message = message.encode(errors="replace").decode()
    if scope["path"] == "/parse":
        return JSONResponse({"detail": message}, status, headers)
    return PlainTextResponse(message + "\n", status, headers)
