"""Jobs, income, emissions, energy and water by region and sector."""
