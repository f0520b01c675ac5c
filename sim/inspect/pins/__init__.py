"""Step 2, from channels to pins: by their names, then by what they do."""
