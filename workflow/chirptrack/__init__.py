"""Find hours-long gravitational-wave inspirals by following their time-frequency tracks."""

import sys

from chirptrack._released import ReleasedPaths

__version__ = "0.2.0"

sys.meta_path.insert(0, ReleasedPaths())
