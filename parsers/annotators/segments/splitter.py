"""The former name of `sentence_splitter`."""

import sys

from parsers.annotators.segments import sentence_splitter

sys.modules[__name__] = sentence_splitter
