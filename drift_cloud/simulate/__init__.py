"""Simulated inputs with a known truth, written in the agencies' layouts."""
