"""A joint plan for robots that block each other. It only moves the slots in their orders."""
