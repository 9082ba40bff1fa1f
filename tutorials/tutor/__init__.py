"""The course's companion: ``marking`` checks and keeps your code, and ``draw`` illustrates."""
