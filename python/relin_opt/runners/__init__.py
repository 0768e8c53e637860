"""Runs `fhe` programs on real libraries, and times those. Each library has a file."""
