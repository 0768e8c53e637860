"""The Python API: tracing a function, optimizing it, and running the result. `relin_opt` exports its names."""
