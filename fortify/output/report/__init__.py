"""The report: one page, and its figures. Only this package needs matplotlib and Jinja."""

from fortify.output.report.startup import load_matplotlib

load_matplotlib()
