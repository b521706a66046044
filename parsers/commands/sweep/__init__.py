"""Many training runs from one command."""
