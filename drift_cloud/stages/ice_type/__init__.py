"""Stage type: ice type from microwave signatures, by four methods."""
