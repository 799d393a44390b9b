"""Numerical tools that hold no economics."""
