"""Deciding what a run does: from the inputs and the stores' records to a reason for each day."""
