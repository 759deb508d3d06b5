"""A module for each kind of input. They use the methods of arrays, as importing NumPy would slow start-up."""
