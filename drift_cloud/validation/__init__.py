"""Proving a drift record against buoys."""
