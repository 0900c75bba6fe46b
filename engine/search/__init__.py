"""Look-ahead, rollouts and the contest between candidates.

Why a trial is as it is. Each figure is from one run on our own positions, mostly with a 768-256-128 net.

- Taking the luck out costs 21 decisions a roll, and leaves 0.02 of noise in a cubeless gap, of a roll's 0.19.
  Luck by the fast net alone would cost a third less and leave 0.025 more in each play; by the strong net on one play a
  roll, a sixth less and 0.009. The variance would grow more than the cost falls.
- With the shortlist the strong net sees 2.0 plays of 20. One of 6 would make that 2.6, and halve what is lost.
- Choosing within it by equity with the cube costs too little to measure, and gains 0.29 ± 0.08 PR in validation.
- Stratified dice cut the first sampled roll's noise from 0.018 to 0.015, and the next from 0.020 to 0.018.
- The memo saves 13% of the time. Evaluating all 21 rolls' plays together saves 27%. Huge pages gain nothing.
- 16-bit layers are 0.0004 from floats in equity on average, and 0.004 at most. 8-bit ones are untried.
"""
