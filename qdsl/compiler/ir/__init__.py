"""The plain values that the later stages share: registers, plans, angles and gates."""
