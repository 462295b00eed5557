"""Files that drones fly, each checked as its consumer will evaluate it."""
