"""Following the committed plans: shifting, linearising, and feedback onto them."""
