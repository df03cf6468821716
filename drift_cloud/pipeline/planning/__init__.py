"""Deciding what a run does: from the inputs and the stores' logs to a reason for each day."""
