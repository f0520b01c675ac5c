"""The simulated board: the gateware with its flash, its hosts and a port for real clients."""
