"""Ethernet frames in; pixels, settings and replies out."""
