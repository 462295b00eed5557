"""The robots' side: a pilot for each shard, and the orders that it flies."""
