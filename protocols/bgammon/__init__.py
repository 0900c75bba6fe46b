"""bgammon.org, over WebSocket. The server speaks that only over TLS, so `ws://` is of use only through a proxy.

- The server drops a client that is silent for 40 s, so this one writes at least every 20.
- After a drop, or 75 s of silence, it logs in again, is seated in the same match, and plays a half-played turn afresh.
  Even a draining daemon tries for 2 minutes.
- It waits the stall time for an opponent who has dropped, or 5 s if no checker has moved, and three times as long for
  one who is idle. A pause, a drain or a reload waits too, since a match in which nobody sits is gone.
- It asks for the board after a refused command, no reply for 8 s, a frame of over 256 KiB, or a board that does not add
  up. With no board for 60 s, or a frame of over 4 MiB, it logs in again.
- An unknown event is logged and skipped.
- While the name is in use or guests are locked out it tries ever more rarely. A wrong password or a ban stops it.
"""
