"""The report: one page, and its figures. Only this package needs matplotlib and Jinja."""
