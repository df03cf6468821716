"""What a radiometer sees of air, sea and ice."""
