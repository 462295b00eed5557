"""How loops over robots are compiled, spread over threads, and given memory."""
