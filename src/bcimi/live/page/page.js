// The page of `record` and `live`.
import { attend, drawElectrodes, drawLegend, drawStage, keepAwake } from "./cues.js";
import { drawGame } from "./game.js";
import { $, connect, element, isRunning, link, send, setText } from "./link.js";
import { drawMenu } from "./menu.js";

const RATES = [0.1, 0.25, 0.5, 1, 2, 4];
let offered = "", heard = 0, shown = "";

function headline(state) {
  const saved = state.file ? ` The EEG is in ${state.file}.` : "";
  if (state.phase === "done" && !state.live) {
    return ["Finished", `All ${state.total} trials are saved. Next: bcimi calibrate ${state.file} --out me.bcimi`];
  }
  if (link.ended) return ["Stopped", `bcimi is no longer running.${saved}`];
  if (state.phase === "paused") {
    return [state.reason ? `Paused: ${state.reason}` : "Paused", `${state.done} of ${state.total} trials are done.${saved}`];
  }
  if (!state.signal) return ["Waiting for the signal", "Check that the amplifier is on and connected."];
  if (state.phase === "done") return ["Targets finished", `You hit ${state.live.score.hit} of ${state.total}.${saved}`];
  const count = `${state.total} ${state.live ? "target" : "trial"}${state.total === 1 ? " takes" : "s take"}`;
  const length = `${count} about ${state.minutes} min.`;
  return state.live ? ["Live", `Try it freely, or practise: ${length}`] : ["Check the electrodes", `Start when they are good. ${length}`];
}

function drawLobby(state) {
  const [title, summary] = headline(state);
  setText($("title"), title);
  setText($("summary"), summary);
  $("waiting").hidden = link.ended || (state.phase === "done" && !state.live);
  setText($("how"), "Keep your eyes on the cross. While it shows a cue, imagine how that movement feels, without moving.");
  drawLegend(state);
  setText($("start"), { paused: "Go on", done: "Again" }[state.phase] ?? "Start");
  $("start").disabled = !state.signal;
  setText($("hint"), state.signal ? "or press Space, which also pauses" : "No signal is coming.");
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
  const good = Boolean(live.control) && !live.fault && !live.paused, { hit, wrong, missed } = live.score;
  setText($("validity"), good ? "Valid" : live.paused ? "Paused: no command goes out" : live.fault ? `Invalid: ${live.fault}` : "Waiting for the first window");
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

function drawControls(live) {
  setText($("hold"), live.paused ? "Go on" : "Pause commands");
  $("sensitive").hidden = live.sensitivity === null;
  const now = Number(live.sensitivity?.toPrecision(2));
  if (offered === (offered = String(now)) || live.sensitivity === null) return;
  const rates = [...new Set([...RATES, now])].sort((a, b) => a - b);
  $("sensitivity").replaceChildren(...rates.map((rate) => new Option(rate, rate, false, rate === now)));
}

// Returns the labels of the commands that have come since the last call.
function newCommands(commands) {
  const fresh = commands.filter(({ number }) => number > heard);
  heard = commands.at(-1)?.number ?? 0;
  return fresh.map(({ label }) => label);
}

function view(state) {
  const asked = location.hash.slice(1), plays = state.live?.self_paced && !link.ended && !isRunning();
  return plays && ["game", "menu"].includes(asked) ? asked : "";
}

function draw(state) {
  const running = isRunning(), before = shown, live = state.live;
  shown = view(state);
  keepAwake(running || Boolean(shown));
  document.body.className = running ? "running" : shown && "playing";
  $("lobby").hidden = running || Boolean(shown);
  $("stage").hidden = !running;
  $("quality").hidden = $("lobby").hidden || link.ended || !state.electrodes.length || (state.phase === "done" && !live);
  $("feedback").hidden = link.ended || !live;
  $("controls").hidden = $("feedback").hidden || running;
  $("views").hidden = $("controls").hidden || !live.self_paced;
  for (const name of ["game", "menu"]) $(name).hidden = shown !== name;
  for (const own of $("views").children) own.ariaCurrent = own.hash.slice(1) === shown ? "page" : null;
  if (live) {
    const commands = newCommands(live.commands), stay = shown === before;  // older ones are not for it
    drawFeedback(live);
    drawControls(live);
    if (shown === "game") drawGame(live.targets, stay ? commands : []);
    if (shown === "menu") drawMenu(stay && commands.length > 0, stay && !live.paused);
  }
  if (running) {
    setText($("count"), `${state.done} of ${state.total} done. Space pauses.`);
    return drawStage(state);
  }
  drawLobby(state);
  drawElectrodes(state);
}

const redraw = connect(draw);
attend(() => send("start"), () => !shown);
addEventListener("hashchange", redraw);
$("hold").addEventListener("click", () => {
  $("hold").blur();  // or a command that presses Space or Enter would press it again
  send("controls", { paused: !link.state.live.paused });
});
$("sensitivity").addEventListener("change", () => {
  $("sensitivity").blur();
  send("controls", { sensitivity: Number($("sensitivity").value) });
});
