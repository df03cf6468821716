"""The U-Net (SAGE ATBD 2026, 6). Only `network`, `training` and `inference` need torch."""
