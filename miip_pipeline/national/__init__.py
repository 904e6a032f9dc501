"""Supply-use tables to basic prices."""
