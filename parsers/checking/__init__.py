"""The conformance checks behind `treeshift check` and our own tests. Start at `suite.py`."""
