// Sends match files to the bot, and shows how far their import has got. Files may be dropped on any tab.

import { fill, html, isStale } from "./dom.js";
import { count, plural } from "./format.js";
import { recall, remember } from "./memory.js";
import { announce, ask, follow } from "./socket.js";

/** Files are sent in pieces of this size, which still fit into one request as Base64. */
const PIECE_BYTES = 1 << 16;
const OUTCOMES = {
  imported: "imported",
  "already kept": "already in the records",
  position: "passed over as single positions",
  refused: "not readable",
  "not kept": "not kept",
};

export function startImports(card) {
  const part = (name) => card.querySelector(name);
  const chooser = document.querySelector("[type=file]");
  let limit = 0;
  let view = { counts: {}, done: 0, total: 0, current: null, latest: [], problems: [] };
  /** The files of this browser that are still to be sent, and the problems of those that could not be. */
  const unsent = [];
  let problems = [];

  /** Identifies the present state of the import, so that its card stays closed until there is something new. */
  const summary = () => `${view.latest.at(-1)?.ticket} ${view.done}`;

  function draw() {
    const total = view.total + unsent.length;
    const isWorking = view.done < total;
    const outcomes = Object.entries(OUTCOMES).filter(([status]) => view.counts[status]);
    card.hidden = !isWorking && problems.length === 0 && (total === 0 || recall("import") === summary());
    part("h2").textContent = isWorking ? `Importing: ${count(view.done)} of ${plural(total, "file")}` : "The import is done";
    part("progress").hidden = part(".cancel").hidden = !isWorking;
    part(".close").hidden = isWorking;
    part("progress").value = (view.done + (view.current?.share ?? 0)) / (total || 1);
    part(".outcomes").textContent = outcomes.map(([status, words]) => `${count(view.counts[status])} ${words}`).join(", ");
    const all = [...problems, ...view.problems.map(({ error }) => error)];
    if (isStale(part("ul"), all)) fill(part("ul"), all.map((text) => html("li", {}, text)));
  }

  /** Sends one file in pieces. It returns a message if the file could not be sent. */
  async function send(file, drop, isAwaited) {
    if (file.size > limit) return `${file.name} is larger than the page's limit of ${limit / 2 ** 20} MiB. Use rollgammon import.`;
    const buffer = await file.arrayBuffer().catch(() => null);
    if (!buffer) return `The browser cannot read ${file.name}. If it is a folder, drop the files in it.`;
    const about = { name: file.name, modified_at: Math.max(0, file.lastModified / 1000), drop, is_awaited: isAwaited };
    for (let offset = 0; offset === 0 || offset < buffer.byteLength; offset += PIECE_BYTES) {
      const bytes = new Uint8Array(buffer.slice(offset, offset + PIECE_BYTES));
      const data = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
      const isLast = offset + PIECE_BYTES >= buffer.byteLength;
      if (!ask("import_file", { ...about, offset, data, is_last: isLast })) return `${file.name} was not sent, since the bot cannot be reached.`;
    }
  }

  /** Imports the files. A single match is shown in Review as soon as it is graded; for several, Progress is shown. */
  async function open(files) {
    const drop = `${Date.now()}-${Math.random()}`;
    if (files.length === 1 && !/\.zip$/i.test(files[0].name)) {
      announce("dropped", { drop, name: files[0].name });
      const text = await send(files[0], drop, true);
      if (text) announce("problem", { about: "import_file", text });
      return;
    }
    location.hash = "#progress";
    const isSending = unsent.length > 0;
    unsent.push(...files);
    if (!isSending) problems = [];
    while (!isSending && unsent.length) {
      draw();
      const problem = await send(unsent[0], drop, false);
      if (problem) problems.push(problem);
      unsent.shift();
    }
    draw();
  }

  follow("limits", ({ file_bytes: bytes }) => (limit = bytes));
  follow("imports", (latest) => {
    view = latest;
    draw();
  });
  part(".cancel").addEventListener("click", () => {
    unsent.length = 0;
    ask("stop_import");
  });
  part(".close").addEventListener("click", () => {
    remember("import", summary());
    problems = [];
    draw();
  });
  chooser.addEventListener("change", async () => {
    if (chooser.files.length) await open([...chooser.files]);
    chooser.value = "";
  });
  for (const node of document.querySelectorAll(".choose")) node.addEventListener("click", () => chooser.click());
  for (const kind of ["dragover", "dragleave", "drop"]) {
    addEventListener(kind, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("awaits-file", kind === "dragover");
      if (kind === "drop" && event.dataTransfer.files.length) open([...event.dataTransfer.files]);
    });
  }
}
