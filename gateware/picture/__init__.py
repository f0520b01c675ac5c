"""The second stage: frames in, grey words out."""
