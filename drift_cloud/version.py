"""The software version, which every store records."""

__version__ = "0.3.0"
