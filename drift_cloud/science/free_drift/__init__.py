"""The free-drift model, u = A U + C, in complex numbers (Lavergne and Down 2023, section 3.3)."""
