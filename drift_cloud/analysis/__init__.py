"""What people do with a record, and with single fields in memory."""
