"""Trying candidates against each other: plans for a device, and ways to train."""
