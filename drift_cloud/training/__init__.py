"""Training the U-Net from stores."""
