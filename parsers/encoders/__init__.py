"""Encoders: from words to vectors."""

from parsers.encoders import bilstm, none, pretrained  # noqa: F401 (they register themselves)
from parsers.encoders.base import ENCODERS, Encoder

__all__ = ["ENCODERS", "Encoder"]
