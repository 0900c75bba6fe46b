// The History tab: the list at #history, and a game at #history/MATCH/GAME/TURN.

import { fill, html, isStale } from "./dom.js";
import { capital, day, matchLength, moment, strengthInWords } from "./format.js";
import { Replay } from "./replay.js";
import { ask, follow, keepAsking } from "./socket.js";

export function startHistory(tab) {
  const part = (name) => tab.querySelector(name);
  const replay = new Replay(part(".stage"));
  let page = 0;
  let rows = null;
  let resumable = [];
  let match = null;
  let turn = 0;

  function reveal(isGame) {
    part(".stage").hidden = !isGame;
    part(".list").hidden = isGame;
  }

  function drawRows() {
    if (!rows || !isStale(part(".rows"), [rows, resumable])) return;
    const none = html("p.soft", {}, "No match has been recorded yet. Play one, or drop match files on this page.");
    fill(part(".rows"), rows.length ? rows.map((one) => row(one, resumable.includes(one.id))) : none);
  }

  follow("matches", (view) => {
    if (view.page !== page) return;
    rows = view.rows;
    drawRows();
    if (isStale(part(".entries"), view.tournaments)) fill(part(".entries"), view.tournaments.map(entry));
    part(".tournaments").hidden = !view.tournaments.length;
    part(".newer").hidden = page === 0;
    part(".older").hidden = !view.has_more;
  });
  follow("unfinished", (matches) => {
    resumable = matches.map(({ id }) => id);
    drawRows();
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

  part(".newer").addEventListener("click", () => ask("list_matches", { page: (page = Math.max(0, page - 1)) }));
  part(".older").addEventListener("click", () => ask("list_matches", { page: ++page }));
  keepAsking(part(".list"), () => ask("list_matches", { page }));
  part(".download").addEventListener("click", () => ask("download", { match }));
  part("select").addEventListener("change", ({ target }) => (location.hash = `#history/${match}/${target.value}`));

  return (detail) => {
    const [id, game, step] = detail.split("/");
    turn = parseInt(step) || 0;
    if (id) return ask("show_game", { match: id, game: Math.max(0, (parseInt(game) || 1) - 1) });
    reveal(false);
    ask("list_matches", { page });
  };
}

/** Gives the CSS class and the words of a match's result. */
function result(match) {
  const { won, is_imported: isImported } = match;
  if (won === null) {
    const isLevel = !match.length && match.ended_at;
    return ["open", match.is_running ? "Playing" : match.is_result_missing ? "Result missing" : isLevel ? "Level" : "Unfinished"];
  }
  if (isImported) return ["open", `${won ? match.player : match.opponent} won`];
  const how = match.on_time ? " on time" : match.is_conceded ? " by concession" : match.is_inferred ? " (inferred)" : "";
  return won ? ["won", `Bot won${how}`] : ["lost", `Bot lost${how}`];
}

function row(match, mayResume) {
  const [look, words] = result(match);
  const ratings = (match.my_pr ?? match.their_pr) != null && `PR ${[match.my_pr, match.their_pr].map((pr) => pr?.toFixed(1) ?? "–").join(" v ")}`;
  const date = match.is_imported ? day(match.started_at) + (match.is_date_guessed ? " (guessed)" : "") : moment(match.started_at);
  const facts = [matchLength(match.length), match.server, strengthInWords(match.strength), date, ratings];
  const help = match.they_had_help && html("span.tag", {}, "with help");
  // A forfeit raises the winner's score to the length of the match, which is no score that was played.
  const isForfeit = match.length > 0 && (match.on_time || match.is_conceded);
  const link = html(
    "a.match",
    { href: `#history/${match.id}` },
    html("span.who", {}, html("bdi", {}, match.player), html("span.soft", {}, " v "), html("bdi", {}, match.opponent), help),
    html("span.soft.small", {}, facts.filter(Boolean).join(" · ")),
    html("b", {}, !isForfeit && `${match.my_score}–${match.their_score}`),
    html(`bdi.badge.${look}`, {}, words),
  );
  return html("div", {}, link, mayResume && match.won === null && html("a.button.slight", { href: `#play?resume=${match.id}` }, "Resume"));
}

function entry(event) {
  const isOver = !event.state || event.state === "finished";
  const outcome = event.place ? `Place ${event.place} of ${event.players}` : isOver ? "Place unknown" : capital(event.state);
  const facts = [event.player, event.server, event.format, moment(event.entered_at)];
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
