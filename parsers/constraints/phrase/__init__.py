"""Given brackets: a file for each system's constraint, beside what they share."""

from parsers.constraints.phrase import in_order, left_corner  # noqa: F401
