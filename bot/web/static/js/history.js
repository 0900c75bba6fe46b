// The History tab: the list at #history, and a game at #history/MATCH/GAME/TURN.

import { fill, html } from "./dom.js";
import { capital, matchLength, strengthInWords } from "./format.js";
import { Replay } from "./replay.js";
import { ask, follow } from "./socket.js";

const dates = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

export function startHistory(tab) {
  const part = (name) => tab.querySelector(name);
  const replay = new Replay(part(".stage"));
  let page = 0;
  let match = null;
  let turn = 0;

  function reveal(isGame) {
    part(".stage").hidden = !isGame;
    part(".list").hidden = isGame;
  }

  follow("matches", (view) => {
    page = view.page;
    fill(part(".rows"), view.rows.length ? view.rows.map(row) : html("p.soft", {}, "No match has been recorded yet."));
    fill(part(".entries"), view.tournaments.map(entry));
    part(".tournaments").hidden = !view.tournaments.length;
    part(".newer").hidden = page === 0;
    part(".older").hidden = !view.has_more;
    reveal(false);
  });
  follow("game", (game) => {
    match = game.match.id;
    const numbers = Array.from({ length: game.games }, (_, index) => index + 1);
    fill(part("select"), numbers.map((value) => html("option", { value }, `Game ${value} of ${game.games}`)));
    part("select").value = game.number + 1;
    reveal(true);
    part(".to-review").href = `#review/${match}`;
    part(".to-review").hidden = game.is_private;
    replay.show(game, turn);
  });
  follow("problem", ({ about }) => about === "show_game" && location.replace("#history"));
  follow("download", save);

  part(".newer").addEventListener("click", () => ask("list_matches", { page: page - 1 }));
  part(".older").addEventListener("click", () => ask("list_matches", { page: page + 1 }));
  part(".download").addEventListener("click", () => ask("download", { match }));
  part("select").addEventListener("change", ({ target }) => (location.hash = `#history/${match}/${target.value}`));

  return (detail) => {
    const [id, game, step] = detail.split("/");
    turn = parseInt(step) || 0;
    if (id) ask("show_game", { match: id, game: Math.max(0, (parseInt(game) || 1) - 1) });
    else ask("list_matches", { page });
  };
}

function row(match) {
  const isLevel = !match.length && match.my_score === match.their_score;
  const open = match.is_result_missing ? "Result missing" : isLevel ? "Level" : "Unfinished";
  const [look, words] = match.won === null ? ["open", open] : match.won ? ["won", "Bot won"] : ["lost", "Bot lost"];
  const ratings = match.my_pr != null && match.their_pr != null && `PR ${match.my_pr.toFixed(1)} v ${match.their_pr.toFixed(1)}`;
  const facts = [matchLength(match.length), match.server, strengthInWords(match.strength), dates.format(match.started_at * 1000), ratings];
  const help = match.they_had_help && html("span.tag", {}, "with help");
  return html(
    "a",
    { href: `#history/${match.id}` },
    html("span.who", {}, html("bdi", {}, match.player), html("span.soft", {}, " v "), html("bdi", {}, match.opponent), help),
    html("span.soft.small", {}, facts.filter(Boolean).join(" · ")),
    html("b", {}, `${match.my_score}–${match.their_score}`),
    html(`span.badge.${look}`, {}, words + (match.on_time ? " on time" : "") + (match.is_inferred ? " (inferred)" : "")),
  );
}

function entry(event) {
  const isOver = !event.state || event.state === "finished";
  const outcome = event.place ? `Place ${event.place} of ${event.players}` : isOver ? "Place unknown" : capital(event.state);
  const facts = [event.player, event.server, event.format, dates.format(event.entered_at * 1000)];
  return html(
    "details",
    {},
    html(
      "summary",
      {},
      html("bdi.who", {}, event.title ?? `Tournament ${event.tournament}, title unknown`),
      html("b", {}, outcome),
      html("span.soft.small", {}, facts.filter(Boolean).join(" · ")),
    ),
    html("ul", {}, event.rounds.map(round)),
  );
}

function round(one) {
  const score = one.my_score == null ? "" : ` ${one.my_score}–${one.their_score}`;
  const words = one.opponent ? [`${one.result}${score} against `, html("bdi", {}, one.opponent)] : ["a bye"];
  return html(
    "li",
    {},
    `Round ${one.round ?? "unknown"}: `,
    one.match ? html("a", { href: `#history/${one.match}` }, words) : words,
    html("span.soft.small", {}, [one.reason, one.time_control].filter(Boolean).map((fact) => ` · ${fact}`)),
  );
}

function save({ name, text }) {
  const href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
