"""Guesses at what the author meant. They may go by names and comments, so they only hold things back.

`purposes` holds back findings. `slips` and `leftovers`, which the runner asks of every fix, make one unsafe.
"""
