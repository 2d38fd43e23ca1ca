"""Sources of Sobol' matrices and their errors."""
