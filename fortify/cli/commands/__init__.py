"""One module for each command, named after it, with a trailing underscore on a keyword.

Each offers a click `command`, which returns a Status or, if all went well, nothing.
"""
