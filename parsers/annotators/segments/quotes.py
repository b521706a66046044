"""The former name of `penn_quotes`."""

from parsers.annotators.penn_quotes import PennQuotes

__all__ = ["PennQuotes"]
