"""Groups of qubits whose valid states the circuit never leaves: one file for each kind."""
