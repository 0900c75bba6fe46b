"""FIBS and its clones, in CLIP mode. The tests have sessions recorded on FIBS, melBG and TigerGammon, in 2010 to 2012.

These servers lose commands, line ends and prompts, so the client recovers:

- A command that gets no reply for the watchdog's time is repeated, if the board shows that it had no effect. On the
  club's clock it waits only 1 s and four round trips. A roll or a prompt that is due gets 0.5 s and two round trips.
- It asks for the board after a refused move, a line of over 8,192 bytes, a board that does not add up or that it has
  seen before, game lines outside a match, and a kibitzed `move`, `roll` or `join`.
- If anything else that the server owes does not come in 60 s, it leaves, which saves the match, and resumes. If `leave`
  has no effect either, or three commands meet silence, it reconnects.
- An idle opponent is asked after a fifth of the stall time, and then left. Their time on a server's clock comes first.
- A match that is loaded already decided is left, and not resumed again on that connection.
- An unknown line is logged and skipped. Chat that imitates a game line stays chat.
- FIBS answers a wrong password only by prompting again.

TigerGammon has a message for a failed login and a prompt for the opening move, repeats prompts and doubles on a resume,
and sends no "did Crawford" field and no final board.

BaldLies puts full stops after prompts and writes `6-home`. It sends no board after the opponent's roll, neither prompt
nor roll in the Crawford game, no notice that a match was saved and no warning before replacing it. It lists saved
matches as being played. It knows `board` only as `b`. A match that is resumed on a roll with no legal move waits for a
bare `move`. It tells whoever passes a redouble that this costs 1 point, so where points do not fit the cube, the score
decides.
"""
