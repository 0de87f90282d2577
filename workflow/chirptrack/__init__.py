"""Find hours-long gravitational-wave inspirals by following their time-frequency tracks."""

__version__ = "0.1.0"
