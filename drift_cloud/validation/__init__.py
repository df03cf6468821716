"""Scoring a product against buoys, observed displacements and ice charts."""
