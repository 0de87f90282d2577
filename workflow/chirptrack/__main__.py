"""Run the command line as `python -m chirptrack`."""

import sys

from chirptrack.cli.main import main

sys.exit(main())
