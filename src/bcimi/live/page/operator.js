// The operator's page of a training. It shows no cue to the person, so it may be hidden or closed.
import { adviceOn } from "./cues.js";
import { $, connect, element, isRunning, link, send, setText } from "./link.js";

const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`);
const order = (kind) => send(kind, { operator: true });
let signals = null;

function context(id) {
  const canvas = $(id), { clientWidth: width, clientHeight: height } = canvas;
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: "12px system-ui", textBaseline: "middle", fillStyle: colour("dim") });
  return [pen, width, height];
}

function line(pen, points, style, width = 1) {
  Object.assign(pen, { strokeStyle: colour(style), lineWidth: width });
  pen.beginPath();
  for (const point of points) pen.lineTo(...point);
  pen.stroke();
}

function drawTraces({ names, traces, seconds }, isBad) {
  const [pen, width, height] = context("traces"), row = height / names.length;
  const peaks = traces.map((own) => Math.max(...own.map(Math.abs))).sort((a, b) => a - b);
  const range = [25, 50, 100, 200, 500].find((own) => own >= 1.5 * peaks[peaks.length >> 1]) ?? 1000;
  setText($("scale"), `${seconds} s, ${range} µV between rows`);
  traces.forEach((own, k) => {
    const y = (value) => row * (k + 0.5 - Math.max(-1, Math.min(value / range, 1)));
    if (k % Math.ceil(13 / row) === 0) pen.fillText(names[k], 0, y(0), 40);
    line(pen, own.map((value, t) => [44 + (width - 44) * t / own.length, y(value)]), isBad(names[k]) ? "bad" : "ink");
  });
}

function drawSpectra({ names, frequencies, spectra }, isBad) {
  const [pen, width, height] = context("spectra"), top = 10 * Math.ceil(Math.max(10, ...spectra.flat()) / 10);
  const x = (hertz) => 34 + (width - 54) * hertz / frequencies.at(-1);
  const y = (decibels) => 8 + (height - 32) * Math.min((top - decibels) / 50, 1);
  for (let level = top; level >= top - 50; level -= 10) {
    pen.fillText(level, 0, y(level));
    line(pen, [[x(0), y(level)], [x(frequencies.at(-1)), y(level)]], "line");
  }
  pen.textAlign = "center";
  for (let hertz = 10; hertz <= frequencies.at(-1); hertz += 10) pen.fillText(`${hertz} Hz`, x(hertz), height - 8);
  const styles = names.map((name) => isBad(name) ? "bad" : new Map([["C3", "blue"], ["C4", "good"]]).get(name.toUpperCase()));
  for (const front of [false, true]) {
    spectra.forEach((own, k) => Boolean(styles[k]) === front &&
      line(pen, own.map((value, f) => [x(frequencies[f]), y(value)]), styles[k] ?? "faint", 1 + front));
  }
}

// Electrodes of unknown place stand in rows at the bottom.
function drawHead({ names, places }, isBad) {
  const [pen, width, height] = context("head"), radius = Math.min(width, height) / 2 - 18;
  const at = (x, y) => [width / 2 + radius * x, height / 2 + 6 - radius * y];
  line(pen, Array.from({ length: 65 }, (_, k) => at(Math.cos(k * Math.PI / 32), Math.sin(k * Math.PI / 32))), "dim");
  line(pen, [at(-0.12, 0.99), at(0, 1.13), at(0.12, 0.99)], "dim");
  const size = names.length > 24 ? 8 : 13, across = Math.floor(width / (2 * size + 2));
  Object.assign(pen, { textAlign: "center", font: `${size > 8 ? 10 : 7}px system-ui` });
  let unplaced = 0;
  names.forEach((name, k) => {
    const slot = places[k] ? 0 : unplaced++;
    const [x, y] = places[k] ? at(...places[k]) : [size + (2 * size + 2) * (slot % across), height - size - (2 * size + 2) * Math.floor(slot / across)];
    pen.fillStyle = colour(isBad(name) ? "bad" : "good");
    pen.beginPath();
    isBad(name) ? pen.rect(x - size, y - size, 2 * size, 2 * size) : pen.arc(x, y, size, 0, 2 * Math.PI);
    pen.fill();
    pen.fillStyle = "#10202e";
    pen.fillText(name, x, y, 2 * size);
  });
}

function drawScores({ scores }) {
  const cell = ([right, count]) => element("td", count ? `${right} of ${count}` : "–");
  $("scores").replaceChildren(...scores.map(({ run, direction, detected, caught }) => {
    const row = element("tr");
    row.append(element("th", run), ...[direction, detected, caught].map(cell));
    return row;
  }));
  const luck = scores.at(-1)?.direction[2];
  setText($("chance"), !scores.length ? "No trial yet." : `Chance is ${luck ? `${Math.round(100 * luck)}% for direction, and ` : ""}50% for detected.`);
}

function title(state) {
  if (link.ended || state.phase === "done") return state.phase === "done" ? "Finished" : "Stopped";
  if (!state.signal) return "No signal is coming";
  if (state.phase === "setup") return "Check the electrodes";
  if (state.stage === "break") return `Break after run ${state.run} of ${state.runs}`;
  if (state.phase === "paused") return state.reason ? `Paused: ${state.reason}` : "Paused";
  return { baseline: "First rest", uncued: "Uncued stretch" }[state.stage] ??
    `Run ${state.run} of ${state.runs}, trial ${Math.min(state.done + 1, state.total)} of ${state.total}: ${state.label || "rest"}`;
}

function draw(state) {
  const over = link.ended || state.phase === "done", cueing = isRunning() && state.stage === "run";
  const bad = state.electrodes.filter((own) => own.state !== "good");
  setText($("title"), title(state));
  const status = `Trials saved today: ${state.saved}. Decoder updates: ${state.updates}. ${state.fault && `No feedback: ${state.fault}.`}`;
  setText($("summary"), over && state.verdict.length ? state.verdict.join(" ") : `${status} ${state.news}`);
  setText($("advice"), bad.length && !over ? `Check ${bad.map((own) => `${own.name} (${own.state})`).join(", ")}. ${adviceOn(bad)}` : "");
  setText($("start"), isRunning() || state.resumes ? "Pause" : state.phase === "setup" ? "Start" : "Go on");
  setText($("skip"), { break: "Skip break", uncued: "Skip stretch" }[state.stage] ?? "Skip trial");
  $("start").disabled = over || !state.signal;
  $("skip").disabled = $("start").disabled || !(cueing || ["break", "uncued"].includes(state.stage));
  $("skip-run").disabled = !cueing;
  $("stop").disabled = over;
  drawScores(state);
}

function drawSignals() {
  const good = new Set(link.state?.electrodes.filter((own) => own.state === "good").map((own) => own.name));
  for (const paint of [drawTraces, drawSpectra, drawHead]) paint(signals, (name) => !good.has(name));
}

connect(draw);
const stream = new EventSource("signals");
stream.onmessage = (event) => {
  signals = JSON.parse(event.data);
  if (signals.names && !document.hidden) drawSignals();
};
stream.onerror = () => stream.close();
$("start").addEventListener("click", () => order(isRunning() || link.state.resumes ? "pause" : "start"));
$("skip").addEventListener("click", () => order("skip"));
$("skip-run").addEventListener("click", () => order("skip run"));
$("stop").addEventListener("click", () => order("stop"));
