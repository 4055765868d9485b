"""Speed beside the tools that a user would pick instead. Run each as `python -m benchmarks.NAME`."""
