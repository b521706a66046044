"""Greedy search and beam search, for any system and scorer."""
