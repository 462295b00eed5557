"""Problems with stages along a horizon, and their Riccati and condensed algebra."""
