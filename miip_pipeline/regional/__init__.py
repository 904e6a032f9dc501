"""Region sets, regional shares and impedance."""
