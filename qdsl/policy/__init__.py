"""Every choice of a run. Start at `choose`, in `choosing.py`."""
