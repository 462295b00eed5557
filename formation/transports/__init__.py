"""Where the pilots run: in this process, or spread over others."""
