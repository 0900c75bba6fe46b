// Starts the tabs, and shows the one that the address names: #TAB, #TAB/DETAIL, or either with ?OPTIONS.

import { takeAddress } from "./address.js";
import { startAnalyse } from "./analyse.js";
import { startDrill } from "./drill.js";
import { capital } from "./format.js";
import { startHistory } from "./history.js";
import { startImports } from "./imports.js";
import { startLink } from "./link.js";
import { startMistakes } from "./mistakes.js";
import { startPlay } from "./play.js";
import { startProblems } from "./problems.js";
import { startProgress } from "./progress.js";
import { startReview } from "./review.js";
import { startSettings } from "./settings.js";
import { follow, isConnected } from "./socket.js";
import { startWatch } from "./watch.js";

/** The header has no link for these tabs, so it highlights their parent's. */
const PARENTS = { mistakes: "progress", drill: "progress" };

startSettings(document.querySelector(".settings"));
startImports(document.querySelector(".imports"));

const starters = {
  watch: startWatch,
  play: startPlay,
  analyse: startAnalyse,
  review: startReview,
  history: startHistory,
  progress: startProgress,
  mistakes: startMistakes,
  drill: startDrill,
};
const tabs = new Map(Object.entries(starters).map(([name, start]) => [name, start(document.getElementById(name))]));

function route() {
  const [path, options] = takeAddress().slice(1).split("?");
  const [first, ...detail] = path.split("/");
  const shown = tabs.has(first) ? first : "watch";
  if (document.getElementById(shown).hidden) scrollTo(0, 0);
  for (const name of tabs.keys()) document.getElementById(name).hidden = name !== shown;
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#${PARENTS[shown] ?? shown}` ? "page" : null;
  document.title = `${capital(shown)} · Rollgammon`;
  if (isConnected()) tabs.get(shown)(detail.join("/"), new URLSearchParams(options));
}

addEventListener("hashchange", route);
follow("link", (state) => state === "live" && route());
route();
startProblems();
startLink();
