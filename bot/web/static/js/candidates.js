// Turns a search's result into a row for each candidate, and chooses the range of equity that the bars cover.

/** A 95% interval reaches this many standard errors to either side. */
const SPREAD = 1.96;
const REASONS = { worse: (behind) => `out: worse by ${behind.toFixed(3)}`, close: () => "out: too close to matter" };
const SPANS = [0.04, 0.08, 0.16, 0.32, 0.64];

export function playCandidates({ candidates }) {
  return candidates.map(({ play, steps, equity, error, trials, pruned, chances }, index) => ({
    label: play || "cannot move",
    steps,
    equity,
    margin: SPREAD * error,
    trials,
    chances,
    reason: REASONS[pruned]?.(Math.max(0, candidates[0].equity - equity)),
    leads: index === 0,
  }));
}

export function cubeCandidates(verdict) {
  if (!verdict.may_double) return [{ label: "Roll", equity: verdict.no_double, margin: SPREAD * verdict.error, leads: true }];
  const leader = verdict.double ? (verdict.take ? 1 : 2) : 0;
  const rows = [
    ["No double", verdict.no_double, verdict.error],
    ["Double, take", verdict.double_take, verdict.error],
    ["Double, pass", verdict.double_pass, 0],
  ];
  return rows.map(([label, equity, error], index) => ({
    label,
    equity,
    margin: SPREAD * error,
    leads: index === leader,
  }));
}

/**
 * Returns a range of equity that is wide enough for the leading plays. The caller keeps it for a whole decision, so
 * that the confidence intervals can be seen to shrink.
 */
export function playSpan(candidates) {
  const behind = candidates[0].equity - candidates[Math.min(3, candidates.length - 1)].equity;
  return SPANS.find((span) => span > 1.25 * behind && span > 2 * candidates[0].margin) ?? SPANS.at(-1);
}

export function cubeWords({ double, take, beaver, too_good: tooGood, may_double: mayDouble }) {
  if (!mayDouble) return "The cube cannot be turned";
  const action = double ? "Double" : tooGood ? "Too good to double" : "No double";
  return `${action}, ${beaver ? "beaver" : take ? "take" : "pass"}`;
}
