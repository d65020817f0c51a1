"""Turns a function's IR into an automaton. `entry.translate` is the door."""
