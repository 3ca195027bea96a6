"""The model and the evaluator: frozen values and pure functions."""
