"""The router for dense couplings: a parity network on a line of qubits."""
