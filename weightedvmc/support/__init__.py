"""Helpers that a first reading can skip: checks, schedules, progress, signals and twins."""
