"""`miip validate`: the identities of what is on disk, and scores against other people's results."""
