"""The former name of `edit_scripts`."""

import sys

from parsers.annotators import edit_scripts

sys.modules[__name__] = edit_scripts
