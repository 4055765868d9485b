"""A Plan to amplitudes over the states that its circuit can reach, and gradients."""
