"""A user's Python function over a batch of boards, as the base player of a search.

`parcel.py` loads the function and packs it for other machines. `answers.py` calls it once and checks what it returns.
`function.py` runs it where a hang cannot hold up the caller. `lanes.py` has the compiled steps that surround each call,
and `policy.py` builds look-ahead and trials from them. `rating.py` measures how far its values can be trusted.
"""
