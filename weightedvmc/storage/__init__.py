"""Files: written atomically, marked with a format version, and never pickled.

``docs/formats.md`` describes them.
"""
