"""The report and datasheet: one offline HTML file."""
