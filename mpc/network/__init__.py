"""How shards of robots or agents reach each other: in one process, by radio, or across ranks."""
