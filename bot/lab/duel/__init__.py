"""Series of games or matches between any two players, under our own referee."""
