"""The search for the best play or cube action: look-ahead, rollouts, and the statistics that compare the candidates.

docs/estimator.md explains the method, and lists the ideas that were tried and left out. These words recur:

- A *node* is a position with its cube, such as the one after a candidate play.
- A *reply* is the play chosen for one roll, held as the resulting board and the net's outputs for it.
- A *step* is the choice of a reply for each of the 21 rolls of one position.
- A *residual* is the mean value after those 21 replies, less the net's value before the roll.
- The *cube level*, `level` in the code, is how often the cube has been turned since the decision.
- The *trial level*, `trial_level`, is how carefully the plays inside the trials are chosen.

These measurements explain the design of a trial. Each is from one run on our own positions, mostly with a 768-256-128
net.

- Variance reduction costs 21 choices of a play for each roll. It cuts the noise that a roll adds to a cubeless gap from
  0.19 to 0.02. Cheaper forms of it add more variance than they save time.
- With the fast net's shortlist, the strong net evaluates 2.0 of 20 plays. A shortlist of 6 would make that 2.6, and
  halve the equity that the shortlist loses.
- Choosing within the shortlist by equity with the cube costs too little time to measure, and gains 0.29 ± 0.08 PR on
  the validation set.
- Stratified dice cut the first sampled roll's noise from 0.018 to 0.015, and the next roll's from 0.020 to 0.018.
- The cache of evaluations saves 13% of the time, and evaluating the plays of all 21 rolls together saves 27%.
- 16-bit layers differ from floats by 0.0004 in equity on average, and by 0.004 at most. 8-bit layers are untried.
"""
