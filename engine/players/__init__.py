"""Lets a user's Python function, which values a batch of boards, be the base player of a search.

`parcel.py` loads the function and packs it for other machines. `answers.py` calls it once and checks what it returns.
`function.py` and `child.py` run it where a hang cannot hold up the caller. `lanes.py` has the kernels that run before
and after each call, `stepping.py` uses them to play many games at once, and `policy.py` builds look-ahead and trials
from that. `rating.py` measures how far the function's values can be trusted.
"""
