"""The AK economy: one set of equations, solved globally or by expansion."""
