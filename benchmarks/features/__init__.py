"""The cost of every feature, through Python and through the command line, the worst first.

Each feature is compared with a simpler one, at a usual size and at ten times that. To add a
feature, give it a line in `in_python.py` and in `commands.py`. `--only` takes a regular
expression, such as `confidence|blend`.
"""
