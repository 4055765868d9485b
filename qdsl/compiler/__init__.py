"""The heart: a model to a plan, and a plan to gates on a device."""
