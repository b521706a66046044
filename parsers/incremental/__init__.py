"""Parsing word by word: readers, surprisal, and sampling from a generative parser."""
