"""Problems, distributions and their bases, and the checks on runs."""
