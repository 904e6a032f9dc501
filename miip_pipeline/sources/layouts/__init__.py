"""The forms in which publishers serve their tables. Each reader takes a file as downloaded and gives tidy rows."""
