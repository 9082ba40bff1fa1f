"""The checks that `python -m validation` runs. Each group yields `Check` rows."""
