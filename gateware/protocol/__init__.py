"""The third stage: grey words in, the panel's pins out."""
