"""Results in `.npz` files, with no pickle. docs/saved-results.md describes the format."""
