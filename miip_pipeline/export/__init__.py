"""Systems on their way out, as workbooks, tidy tables and pymrio folders, and on their way back in."""
