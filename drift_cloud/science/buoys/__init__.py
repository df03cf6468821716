"""Buoys as the reference for drift (Lavergne and Down 2023, section 3.6)."""
