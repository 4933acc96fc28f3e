"""Scenario files: orders, quotes and clock steps in plain words, with the reports that they must bring."""
