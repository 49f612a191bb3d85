"""Reads and plots what the stvf programs write."""
