"""Brightness temperatures: one module for each format, and what they share."""
