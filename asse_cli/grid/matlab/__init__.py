"""Just enough MATLAB to read case files: an interpreter of assignments, and the MAT file format."""
