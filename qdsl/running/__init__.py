"""One circuit, from its model to its result: the stages joined up."""
