"""Multisensor fusion of concentration and thickness (Wang and others 2024). Equation numbers are theirs."""
