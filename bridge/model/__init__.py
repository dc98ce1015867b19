"""The diagram, its probabilities and its validation. Imports no other part."""
