"""Tools around the relin-opt command: HEIR's pipeline, and runs under real encryption."""
