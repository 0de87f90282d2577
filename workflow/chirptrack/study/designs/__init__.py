"""Networks of detectors side by side."""
