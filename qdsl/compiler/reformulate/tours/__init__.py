"""Recognising a round trip that is written with a bit for each arc."""
