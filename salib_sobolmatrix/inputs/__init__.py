"""Problems, distributions and their bases, and the space of inputs that they make."""
