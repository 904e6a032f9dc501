"""Readers of the files that users put in place of a source: each gives its rows, or refuses the file."""
