"""A circuit to counts: Aer, noisy fakes and other devices."""
