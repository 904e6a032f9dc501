"""One reader per published source: a file in, a tidy table out."""
