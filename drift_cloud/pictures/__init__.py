"""Maps and animations."""
