"""The first stage: bytes from a host or the flash in, frames and settings out."""
