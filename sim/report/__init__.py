"""Every file that a simulation or an inspection writes: the page, the pictures and the VCD."""
