"""Ice type from microwave signatures (SAGE ATBD 2026, chapters 4 and 6)."""
