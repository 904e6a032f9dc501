"""The methods that estimate an interregional system."""
