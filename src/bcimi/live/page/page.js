// Draws the state that bcimi sends, and tells it when each cue reached the screen.
// Labels and names are only ever set as text.
"use strict";

const TURNS = new Map([["right", 0], ["feet", 90], ["down", 90], ["bottom", 90], ["left", 180],
                       ["up", 270], ["top", 270], ["tongue", 270]]);
const IMAGINE = new Map([["left", "your left hand"], ["right", "your right hand"], ["feet", "both feet"]]);
const ADVICE = new Map([
  ["missing", "Missing: samples are being lost. Move the receiver closer."],
  ["flat", "Flat: no contact, or the input is at its limit. Check the lead."],
  ["mains hum", "Mains hum: poor contact. Part the hair, add gel, and check the reference and ground."],
  ["noisy", "Noisy: keep still and relax your jaw. If it stays, reseat the electrode."],
]);
const PAGE = Math.random().toString(36).slice(2);
const $ = (id) => document.getElementById(id);
let state = null, drawn = null, ended = false, frame = 0, legendOf = "", wakeLock = null;

const isRunning = () => !ended && state !== null && ["rest", "task"].includes(state.phase);

function send(kind, more = {}) {
  const body = JSON.stringify({ kind, page: PAGE, sent: performance.now() / 1000, ...more });
  if (!ended) fetch("message", { method: "POST", body, keepalive: true }).catch(() => {});
}

function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

// An arrow serves only if no other class would get the same one.
function turnOf(label) {
  const turn = (own) => TURNS.get(own.toLowerCase());
  return state.classes.filter((own) => turn(own) === turn(label)).length === 1 ? turn(label) : undefined;
}

function drawCue(svg, label) {
  const turn = label ? turnOf(label) : undefined, arrow = svg.lastElementChild;
  arrow.setAttribute("visibility", turn === undefined ? "hidden" : "visible");
  arrow.setAttribute("transform", `rotate(${turn ?? 0})`);
  svg.setAttribute("aria-label", label || "rest");
  return turn !== undefined;
}

function drawLegend() {
  if (legendOf === (legendOf = JSON.stringify(state.classes))) return;
  $("legend").replaceChildren(...["", ...state.classes].map((label) => {
    const item = element("li"), svg = $("cue").cloneNode(true);
    for (const node of [svg, svg.lastElementChild]) node.removeAttribute("id");
    const words = drawCue(svg, label) ? IMAGINE.get(label) ?? label : label ? `with the word “${label}”` : "relax";
    item.append(svg, element("span", words));
    return item;
  }));
}

function headline() {
  const saved = state.file ? ` The EEG is in ${state.file}.` : "";
  if (state.phase === "done" && !state.live) {
    return ["Finished", `All ${state.total} trials are saved. Next: bcimi calibrate ${state.file} --out me.bcimi`];
  }
  if (ended) return ["Stopped", `bcimi is no longer running.${saved}`];
  if (state.phase === "paused") {
    return [state.reason ? `Paused: ${state.reason}` : "Paused", `${state.done} of ${state.total} trials are done.${saved}`];
  }
  if (!state.signal) return ["Waiting for the signal", "Check that the amplifier is on and connected."];
  if (state.phase === "done") return ["Targets finished", `You hit ${state.live.score.hit} of ${state.total}.${saved}`];
  const count = `${state.total} ${state.live ? "target" : "trial"}${state.total === 1 ? " takes" : "s take"}`;
  const length = `${count} about ${state.minutes} min.`;
  return state.live ? ["Live", `Try it freely, or practise: ${length}`] : ["Check the electrodes", `Start when they are good. ${length}`];
}

function drawLobby() {
  const [title, summary] = headline();
  setText($("title"), title);
  setText($("summary"), summary);
  $("waiting").hidden = ended || (state.phase === "done" && !state.live);
  setText($("how"), "Keep your eyes on the cross. While it shows a cue, imagine how that movement feels, without moving.");
  drawLegend();
  setText($("start"), { paused: "Go on", done: "Again" }[state.phase] ?? "Start");
  $("start").disabled = !state.signal;
  setText($("hint"), state.signal ? "or press Space, which also pauses" : "No signal is coming.");
}

function drawElectrodes() {
  $("electrodes").replaceChildren(...state.electrodes.map(({ name, state: verdict, rms }) => {
    const item = element("li", "", verdict === "good" ? "good" : "");
    item.append(element("b", name), element("small", `${verdict}, ${rms < 10 ? rms.toFixed(1) : rms.toFixed(0)} µV`));
    return item;
  }));
  const verdicts = new Set(state.electrodes.map((own) => own.state));
  setText($("advice"), [...ADVICE].filter(([own]) => verdicts.has(own)).map(([, text]) => text).join(" "));
}

// Each bar is its name, its start and end as shares of the track, its text, and whether it has a sign.
function drawBars(bars) {
  while ($("bars").children.length < bars.length) {
    const row = element("div", "", "bar"), track = element("div", "", "track");
    track.append(element("div", "", "fill"));
    row.append(element("span"), track, element("span"));
    $("bars").append(row);
  }
  bars.forEach(([name, from, to, text, signed], k) => {
    const [label, track, value] = $("bars").children[k].children;
    setText(label, name);
    setText(value, text);
    track.classList.toggle("signed", signed);
    Object.assign(track.firstChild.style, { left: `${100 * Math.min(from, to)}%`, width: `${100 * Math.abs(to - from)}%` });
  });
}

function drawFeedback(live) {
  const good = Boolean(live.control) && !live.fault, { hit, wrong, missed } = live.score;
  setText($("validity"), good ? "Valid" : live.fault ? `Invalid: ${live.fault}` : "Waiting for the first window");
  $("validity").className = good ? "good" : "";
  $("bars").className = good ? "" : "invalid";
  drawBars([
    ...(live.control ?? []).map(([name, value]) =>
      [name, 0.5, 0.5 + Math.max(-0.5, Math.min(0.5, value / live.reach / 2)), value.toFixed(2), true]),
    ...(live.proba ?? []).map(([name, p]) => [name, 0, p, `${Math.round(100 * p)}%`, false]),
  ]);
  $("commands").replaceChildren(...live.commands.map(({ label, number }) =>
    Object.assign(element("li", label), { value: number })).reverse());
  setText($("score"), `${hit} hit, ${wrong} wrong, ${missed} missed`);
  setText($("bad"), live.bad?.join(", ") || "no electrode");
  setText($("lag"), good ? `${live.lag} ms` : "–");
  setText($("outcome"), live.outcome);
  $("outcome").className = live.outcome;
}

// Nobody touches the computer during the cues, so its screen would go dark. The browser drops the
// lock when the page is hidden, which also pauses the cues.
function keepAwake(wanted) {
  if (wanted) {
    wakeLock ??= navigator.wakeLock?.request("screen").catch(() => null);
  } else {
    wakeLock?.then((lock) => lock?.release());
    wakeLock = null;
  }
}

function draw() {
  frame = 0;
  const running = isRunning();
  keepAwake(running);
  document.body.className = running ? "running" : "";
  $("lobby").hidden = running;
  $("stage").hidden = !running;
  $("quality").hidden = running || ended || !state.electrodes.length || (state.phase === "done" && !state.live);
  $("feedback").hidden = ended || !state.live;
  if (state.live) drawFeedback(state.live);
  if (!running) {
    drawLobby();
    return drawElectrodes();
  }
  setText($("word"), drawCue($("cue"), state.label) ? "" : state.label);
  Object.assign($("progress"), { max: state.total, value: state.done });
  setText($("count"), `${state.done} of ${state.total} done. Space pauses.`);
  const failing = state.failing.map(([name, verdict]) => `${name} (${verdict})`).join(", ");
  setText($("failing"), failing && `Pause, and check ${failing}.`);
  if (drawn !== state.number) {  // what is drawn now shows when the next frame begins
    const number = drawn = state.number;
    requestAnimationFrame((time) => send("drawn", { number, at: time / 1000 }));
  }
}

function redraw() {
  if (state) frame ||= requestAnimationFrame(draw);
}

const events = new EventSource("events");
events.onmessage = (event) => {
  const next = JSON.parse(event.data);
  ended = false;
  if (next.phase) state = next;
  redraw();
};
events.onerror = () => {
  ended = true;
  events.close();
  redraw();
};
$("start").addEventListener("click", () => {
  $("start").blur();
  send("start");
});
addEventListener("keydown", (event) => {
  if (event.code !== "Space") return;
  event.preventDefault();
  if (!event.repeat) send(isRunning() ? "pause" : "start");
});
document.addEventListener("visibilitychange", () => {
  if (!document.hidden) return;
  keepAwake(false);
  send("hidden");
});
setInterval(() => document.hidden || send("beat"), 250);
