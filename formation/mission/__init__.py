"""Who flies where, and when: formations in turn, events, and shapes on the move."""
