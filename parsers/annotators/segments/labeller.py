"""The former name of `sequence_labeller`."""

import sys

from parsers.annotators.segments import sequence_labeller

sys.modules[__name__] = sequence_labeller
