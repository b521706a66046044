"""The former name of `mwt_expander`."""

import sys

from parsers.annotators.segments import mwt_expander

sys.modules[__name__] = mwt_expander
