"""`rollgammon demo`: runs the club, a cluster and real daemons on this machine, and shows them playing."""
