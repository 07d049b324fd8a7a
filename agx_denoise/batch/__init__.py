"""Many files: choosing them, naming their outputs and running them."""
