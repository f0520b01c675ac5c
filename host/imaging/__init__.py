"""The steps from a file, an array or a line of text to the values of the LEDs."""
