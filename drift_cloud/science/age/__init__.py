"""Lagrangian ice age on a moving triangular mesh (SAGE ATBD 2026, chapter 5)."""
