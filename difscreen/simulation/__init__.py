"""Simulated exams, power, and the published studies, through the code that `screen` runs."""
