"""The additive functional: the model, its paths, its moments and its factors."""
