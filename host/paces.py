"""The default paces, which the command line names in its help without loading Pillow."""

# For a folder's pictures, and for a frame whose own time is too short to be meant, as in browsers.
DEFAULT_SECONDS = 0.1
SLIDE_SECONDS = 3  # for a still among several sources
DEFAULT_SPEED = 30  # of scrolling text, in pixels a second
