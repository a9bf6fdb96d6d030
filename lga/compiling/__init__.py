"""What compiled code is built from: vectors, random streams and the code cache."""
