"""Long checks of what a network can be asked: `python -m validation check --help`."""
