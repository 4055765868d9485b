"""One route under any rules: take a few pieces out, and let small models put them back."""
