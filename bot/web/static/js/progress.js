// The Progress tab, at #progress?player=NAME&by=week: one player's PR over time, and what costs them most.

import { addressOf } from "./address.js";
import { fill, html, isStale, svg } from "./dom.js";
import { capital, count, plural } from "./format.js";
import { recall, remember } from "./memory.js";
import { ask, follow, keepAsking } from "./socket.js";

/** The figures that the chart can show, each with its heading and the topic that selects its mistakes. */
const SERIES = { pr: ["Overall", ""], checker_pr: ["Checker play", "checker"], cube_pr: ["Cube", "cube"] };
const CHART = { height: 220, left: 34, top: 12, bottom: 24, letterWidth: 7 };

const figure = (row, key) => row[key]?.toFixed(1) ?? "–";
const error = (row, key) => (row[`${key}_error`] == null ? "" : `± ${row[`${key}_error`].toFixed(1)}`);

export function startProgress(tab) {
  const part = (name) => tab.querySelector(name);
  const { player, by, series } = part(".report").elements;
  let view = null;
  let asked = null;

  function draw() {
    const { report, players } = view;
    part(".report").hidden = !report;
    part(".empty").hidden = Boolean(report);
    part(".empty h2").textContent = players.length ? "No reviewed match has that player" : "No match has been reviewed yet";
    if (!report) return;
    if (isStale(player, players)) fill(player, players.map((value) => html("option", { value }, value)));
    [player.value, by.value] = [view.player, view.period];
    const results = `${count(report.won)} won, ${count(report.lost)} lost`;
    part(".record").textContent = `${plural(report.matches, "match", "matches")} · ${results} · ${plural(report.decisions, "decision")}`;
    for (const input of series) {
      input.parentNode.querySelector("b").textContent = figure(report, input.value);
      input.parentNode.querySelector(".soft").textContent = error(report, input.value);
    }
    part(".to-drill").href = addressOf("drill", { player: view.player });
    drawSeries();
    showCosts(part(".positions"), report.by_position, "position", (row) => `${plural(row.decisions, "decision")} at PR ${figure(row, "pr")}`);
    showCosts(part(".cube-errors"), report.by_cube_error, "cube_error", (row) => plural(row.times, "time"));
  }

  const mistakes = (options) => addressOf("mistakes", { player: view.player, ...options });

  function drawSeries() {
    const [title, topic] = SERIES[series.value];
    const periods = view.report.by_period.filter((row) => row[series.value] != null);
    const width = part(".chart").clientWidth;
    part(".to-mistakes").href = mistakes({ topic });
    part(".to-mistakes").textContent = `See ${topic ? `the ${topic}` : "all"} mistakes`;
    if (!width || !isStale(part(".chart"), [periods, series.value, width, view.player])) return;
    fill(part(".chart"), chart(periods, series.value, `${title} PR`, width, ({ period }) => mistakes({ topic, period })));
  }

  function showCosts(card, rows, key, detail) {
    card.hidden = rows.length === 0;
    if (!isStale(card, [rows, view.player])) return;
    const most = Math.max(0.01, ...rows.map(({ cost }) => cost));
    const line = (row) => {
      const bar = html("i.bar");
      bar.style.width = `${(100 * row.cost) / most}%`;
      const cost = html("span.figure", {}, html("b", {}, figure(row, "cost")), " ", html("span.soft.small", {}, error(row, "cost")));
      const parts = [html("b", {}, capital(row[key])), html("span.words.soft.small", {}, detail(row)), cost, html("span.track", {}, bar)];
      return html("li", {}, html("a", { href: mistakes({ topic: row[key] }) }, parts));
    };
    fill(card.querySelector("ol"), rows.toSorted((one, other) => other.cost - one.cost).map(line));
  }

  follow("progress", (latest) => {
    view = latest;
    draw();
  });
  part(".report").addEventListener("change", ({ target }) => {
    if (target.name === "series") return drawSeries();
    remember("progress", player.value);
    location.hash = addressOf("progress", { player: player.value, by: target === by && by.value });
  });
  addEventListener("resize", () => view?.report && drawSeries());
  keepAsking(tab, () => asked && ask("show_progress", { ...asked, known: view?.stamp ?? -1 }));

  return (_, options) => {
    asked = { player: options.get("player") ?? "", usual_player: recall("progress") || recall("name"), period: options.get("by") ?? "" };
    ask("show_progress", asked);
  };
}

/** Draws one figure of each period, with a whisker of one standard error. Each period is a link. */
function chart(periods, key, title, width, addressFor) {
  if (periods.length === 0) return html("p.soft", {}, "There are no such decisions yet.");
  const { height, left, top, bottom, letterWidth } = CHART;
  const spread = (row) => row[`${key}_error`] ?? 0;
  const highest = Math.max(1, ...periods.map((row) => row[key] + spread(row)));
  const step = [0.5, 1, 2, 5, 10, 20, 50, 100, 200].find((size) => highest <= 4 * size) ?? 500;
  const ticks = Array.from({ length: Math.ceil(highest / step) + 1 }, (_, index) => index * step);
  const stride = (width - left) / periods.length;
  const x = (index) => left + (index + 0.5) * stride;
  const y = (value) => height - bottom - (Math.max(0, value) / ticks.at(-1)) * (height - top - bottom);
  const labelWidth = letterWidth * (periods[0].period.length + 2);
  const every = Math.ceil(labelWidth / stride);
  const point = (row, index) => {
    const words = `${row.period}: ${title} ${figure(row, key)} ${error(row, key)} in ${plural(row.matches, "match", "matches")}`;
    const [low, high] = [y(row[key] - spread(row)), y(row[key] + spread(row))];
    return svg(
      "a",
      { href: addressFor(row), "aria-label": words },
      svg("title", {}, words),
      svg("rect", { x: x(index) - stride / 2, width: stride, height: height - bottom, rx: 4 }),
      spread(row) > 0 && svg("path.whisker", { d: `M${x(index) - 4} ${low}h8m-4 0V${high}m-4 0h8` }),
      svg(row[`${key}_error`] == null ? "circle.alone" : "circle", { cx: x(index), cy: y(row[key]), r: 4.5 }),
    );
  };
  const isLabelled = (index) => index % every === Math.floor((every - 1) / 2) && x(index) < width - labelWidth / 2.6;
  return svg(
    "svg",
    { width, height, role: "group", "aria-label": `${title} over time` },
    ticks.map((tick) => [svg("line", { x1: left, x2: width, y1: y(tick), y2: y(tick) }), svg("text.tick", { x: left - 6, y: y(tick) + 4 }, tick)]),
    periods.map(({ period }, index) => isLabelled(index) && svg("text", { x: x(index), y: height - 6 }, period)),
    svg("path.line", { d: `M${periods.map((row, index) => `${x(index)} ${y(row[key])}`).join("L")}` }),
    periods.map(point),
  );
}
