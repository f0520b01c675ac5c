"""Works out an unknown panel from what a person sees of it. See docs/identify.md."""
