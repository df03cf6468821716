"""Stage merge: every source of a day into the record's main field."""
