"""Results as users see and keep them."""
