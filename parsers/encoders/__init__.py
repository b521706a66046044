"""Encoders: from words to vectors."""

# The encoders register themselves.
from parsers.encoders import bilstm, causal_lm, lstm, none, pretrained  # noqa: F401
from parsers.encoders.base import ENCODERS, Encoder
from parsers.encoders.causal import CausalEncoder

__all__ = ["ENCODERS", "CausalEncoder", "Encoder"]
