// The person's page of a training: a cross, a cue, and the Graz bar.
import { attend, drawElectrodes, drawLegend, drawStage, keepAwake, turnOf } from "./cues.js";
import { $, connect, isRunning, link, send, setText } from "./link.js";

const REACH = 40;  // the longest bar, in hundredths of the screen's smaller side
const span = (seconds) => seconds < 90 ? `${Math.round(seconds)} s` : `${Math.round(seconds / 60)} min`;

// A task without an arrow takes a direction that no other has.
function directionOf(label, classes) {
  const free = [180, 0, 90, 270].filter((turn) => !classes.some((own) => turnOf(own) === turn));
  return turnOf(label) ?? free[classes.filter((own) => turnOf(own) === undefined).indexOf(label)] ?? 0;
}

// It is there in rests too, so that its coming and going is nothing for the decoder to learn.
function drawBar({ bar, classes, merged, stage }) {
  $("graz").hidden = stage !== "run" || !bar;
  if (!bar) return;
  const [label, lead, time] = bar, both = merged || classes.length < 2;
  const turn = both ? 0 : directionOf(label, classes), length = REACH * lead;
  const to = (side) => `${-(turn === side || (both && side === 180) ? length : 0)}vmin`;
  $("bar").style.inset = [270, 0, 90, 180].map(to).join(" ");
  Object.assign($("bar").dataset, { time, label, lead });
}

function task({ merged, classes }) {
  const bar = merged || classes.length < 2 ? "The bar widens with any task." : "Try to push the bar that way.";
  return `While the cross shows a cue, imagine how that movement feels, without moving. ${bar} Between cues, relax.`;
}

// Returns the title, what has happened, and what comes next.
function words(state) {
  const saved = `Finished trials are saved: ${state.saved} today.`;
  if (state.verdict.length && state.phase === "done") {
    const use = state.usable ? `To use it: bcimi live ${state.model} --show, with the same source.` : "";
    return ["Finished", state.verdict.join(" "), use];
  }
  if (link.ended) return ["Stopped", saved, "Run the same command to go on."];
  if (state.phase === "done") return ["Finishing", "Saving the model and the report.", ""];
  if (!state.signal && state.phase === "setup") return ["Waiting for the signal", "Check that the amplifier is on and connected.", ""];
  if (state.phase === "setup") {
    const first = !state.baseline ? "It goes on where it stopped." : `First rest for ${span(state.baseline)}, with your eyes on the cross.`;
    return ["Check the electrodes", `Start when they are good. The training takes about ${state.minutes} min.`, `${first} ${task(state)}`];
  }
  const last = `Next comes a rest of ${span(state.uncued)}, with no cue and no bar. Keep your eyes open and on the cross, and imagine no movement.`;
  if (state.stage === "break") {
    const next = state.run < state.runs ? task(state) : state.uncued ? last : "";
    return [`Run ${state.run} of ${state.runs} is done`, state.held ? "Learning from it." : state.news, next];
  }
  return [state.reason ? `Paused: ${state.reason}` : "Paused", saved, state.stage === "uncued" ? "Go on resting, with your eyes on the cross." : task(state)];
}

function drawLobby(state) {
  words(state).forEach((text, k) => setText($(["title", "summary", "next"][k]), text));
  $("waiting").hidden = link.ended || state.phase === "done";
  $("legend").hidden = state.stage === "uncued" || (state.stage === "break" && state.run >= state.runs);
  drawLegend(state);
  setText($("start"), state.phase === "setup" ? "Start" : "Go on");
  $("start").disabled = !state.signal;
  const hint = state.resumes ? `or wait ${state.resumes} s` : "or press Space, which also pauses";
  setText($("hint"), state.signal ? hint : "No signal is coming.");
  drawElectrodes(state);
}

function draw(state) {
  const running = isRunning(), over = link.ended || state.phase === "done";
  keepAwake(!over && state.phase !== "setup");
  document.body.className = running ? "training running" : "training";
  $("lobby").hidden = running;
  $("stage").hidden = !running;
  $("quality").hidden = running || over || !state.electrodes.length;
  if (over && document.fullscreenElement) document.exitFullscreen();
  if (!running) return drawLobby(state);
  $("foot").hidden = state.stage === "uncued";
  $("progress").hidden = state.stage !== "run";
  const blind = state.bar || state.held ? "" : " No feedback until the decoder has learned.";
  setText($("count"), state.stage === "run" ? `Run ${state.run} of ${state.runs}.${blind}` : "Relax, with your eyes open.");
  drawBar(state);
  drawStage(state);
}

connect(draw);
attend(() => {
  if (link.state?.signal && !link.ended) document.documentElement.requestFullscreen?.().catch(() => {});
  send("start");
});
