// The cluster and the servers.

import { fill, html } from "./dom.js";
import { capital, count } from "./format.js";

const LIGHTS = { online: "good", connecting: "busy", offline: "bad", refused: "bad", closed: "" };
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

export function showStatus(card, { mode, cluster, servers }) {
  const figure = (value, label) => html("div", {}, html("b", {}, value), html("span", {}, label));
  fill(
    card,
    html(
      "div.figures",
      {},
      figure(count(cluster.trials_per_second), "trials a second"),
      figure(compact.format(cluster.trials), "trials in all"),
      figure(count(cluster.workers), cluster.workers === 1 ? "Dask worker" : "Dask workers"),
    ),
    cluster.problem && html("p.problem", {}, capital(cluster.problem)),
    mode !== "running" && html("p.problem", {}, `The bot is ${mode}.`),
    servers.length > 0 && html(servers.length > 3 ? "ul.servers.many" : "ul.servers", {}, servers.map(server)),
  );
}

function server({ name, state, player, strength, rating, detail }) {
  const isNamed = name === player || name.endsWith(`-${player}`);
  const words = state === "online" ? [!isNamed && `as ${player}`, strength, rating && `rated ${Math.round(rating)}`] : [state, detail];
  return html(
    "li",
    { title: state },
    html("span.light", { "data-state": LIGHTS[state] }, name),
    html("bdi.soft", {}, words.filter(Boolean).join(", ")),
  );
}
