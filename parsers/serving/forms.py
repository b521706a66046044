"""The fields of a request, from its URL and from either kind of form.

Starlette's own reader takes unescaped bytes for Latin-1, and `curl --data` sends UTF-8 unescaped.
"""

import email
from email.message import Message
from typing import Any
from urllib.parse import parse_qsl

from starlette.requests import Request

from parsers.serving.batching import Batcher
from treebanks.errors import TreeshiftError

_URL_ENCODED, _MULTIPART = "application/x-www-form-urlencoded", "multipart/form-data"


async def form_fields(request: Request, batcher: Batcher) -> dict[str, str]:
    query, body = request.scope["query_string"], await request.body()
    kind = request.headers.get("content-type", "")
    try:
        return await batcher.call(len(query) + len(body), _fields, query, kind, body)
    except UnicodeError:
        raise TreeshiftError("the request is not in UTF-8", "Convert its text.") from None


def _fields(query: bytes, kind: str, body: bytes) -> dict[str, str]:
    if not body or kind.lower().startswith(_URL_ENCODED):
        return _url_encoded(query) | _url_encoded(body)
    if kind.lower().startswith(_MULTIPART):
        return _url_encoded(query) | _multipart(kind, body)
    raise TreeshiftError("the request is not a form", f"Send {_URL_ENCODED} or {_MULTIPART}.")


def _url_encoded(fields: bytes) -> dict[str, str]:
    return dict(parse_qsl(fields.decode(), keep_blank_values=True, errors="strict"))


def _multipart(kind: str, body: bytes) -> dict[str, str]:
    try:
        form: Message = email.message_from_bytes(f"Content-Type: {kind}\r\n\r\n".encode() + body)
    except RecursionError:
        form = Message()
    parts: Any = form.get_payload()
    if not form.is_multipart() or form.defects or any(each.is_multipart() for each in parts):
        raise TreeshiftError("the multipart form is malformed", "Check its boundaries.")
    names = (str(each.get_param("name", "", "content-disposition")) for each in parts)
    return dict(zip(names, (each.get_payload(decode=True).decode() for each in parts), strict=True))
