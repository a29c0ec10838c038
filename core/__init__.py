"""The problem: model, decoders, checker and bound. Internal."""
