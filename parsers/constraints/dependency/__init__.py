"""Given arcs: a file for each system's constraint, beside what they share."""

from parsers.constraints.dependency import arc_eager, arc_hybrid, covington, swap  # noqa: F401
