"""What a state's finance department brings: its supply-use workbook and its invoices."""
