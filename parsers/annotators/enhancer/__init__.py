"""Enhanced dependencies, predicted from a finished tree. Start at `enhancer.py`."""
