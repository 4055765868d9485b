"""One route under any rules: take a few segments out, and let subproblems put them back."""
