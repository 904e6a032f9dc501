"""The labelled face of a system. What is public is what `miip_pipeline` exports and docs/api.md names."""
