"""How sure a parser is of each arc, phrase and sentence. Start at `estimator.py`."""
