// The cues and the electrodes, on the person's page. It tells bcimi when each cue reached the screen.
import { $, element, isRunning, link, send, setText } from "./link.js";

const TURNS = new Map([["right", 0], ["feet", 90], ["down", 90], ["bottom", 90], ["left", 180],
                       ["up", 270], ["top", 270], ["tongue", 270]]);
const IMAGINE = new Map([["left", "your left hand"], ["right", "your right hand"], ["feet", "both feet"]]);
const ADVICE = new Map([
  ["missing", "Missing: samples are being lost. Move the receiver closer."],
  ["flat", "Flat: no contact, or the input is at its limit. Check the lead."],
  ["mains hum", "Mains hum: poor contact. Part the hair, add gel, and check the reference and ground."],
  ["noisy", "Noisy: keep still and relax your jaw. If it stays, reseat the electrode."],
]);
let drawn = null, legendOf = "", wakeLock = null;

// An arrow serves only if no other class would get the same one.
export function turnOf(label) {
  const turn = (own) => TURNS.get(own.toLowerCase());
  return link.state.classes.filter((own) => turn(own) === turn(label)).length === 1 ? turn(label) : undefined;
}

function drawCue(svg, label) {
  const turn = label ? turnOf(label) : undefined, arrow = svg.lastElementChild;
  arrow.setAttribute("visibility", turn === undefined ? "hidden" : "visible");
  arrow.setAttribute("transform", `rotate(${turn ?? 0})`);
  svg.setAttribute("aria-label", label || "rest");
  return turn !== undefined;
}

export function drawLegend({ classes }) {
  if (legendOf === (legendOf = JSON.stringify(classes))) return;
  $("legend").replaceChildren(...["", ...classes].map((label) => {
    const item = element("li"), svg = $("cue").cloneNode(true);
    for (const node of [svg, svg.lastElementChild]) node.removeAttribute("id");
    const words = drawCue(svg, label) ? IMAGINE.get(label) ?? label : label ? `with the word “${label}”` : "relax";
    item.append(svg, element("span", words));
    return item;
  }));
}

export function drawElectrodes({ electrodes }) {
  $("electrodes").replaceChildren(...electrodes.map(({ name, state, rms }) => {
    const item = element("li", "", state === "good" ? "good" : "");
    item.append(element("b", name), element("small", `${state}, ${rms < 10 ? rms.toFixed(1) : rms.toFixed(0)} µV`));
    return item;
  }));
  setText($("advice"), adviceOn(electrodes));
}

export function adviceOn(electrodes) {
  const verdicts = new Set(electrodes.map((own) => own.state));
  return [...ADVICE].filter(([own]) => verdicts.has(own)).map(([, text]) => text).join(" ");
}

export function drawStage(state) {
  setText($("word"), drawCue($("cue"), state.label) ? "" : state.label);
  Object.assign($("progress"), { max: state.total, value: state.done });
  const failing = state.failing.map(([name, verdict]) => `${name} (${verdict})`).join(", ");
  setText($("failing"), failing && `Pause, and check ${failing}.`);
  if (drawn !== state.number) {  // what is drawn now shows when the next frame begins
    const number = drawn = state.number;
    requestAnimationFrame((time) => send("drawn", { number, at: time / 1000 }));
  }
}

// Nobody touches the computer during the cues, so its screen would go dark. The browser drops the
// lock when the page is hidden, which also pauses the cues.
export function keepAwake(wanted) {
  if (wanted) {
    wakeLock ??= navigator.wakeLock?.request("screen").catch(() => null);
  } else {
    wakeLock?.then((lock) => lock?.release());
    wakeLock = null;
  }
}

// Space and the button call `start`, unless `takesSpace` says no.
export function attend(start, takesSpace = () => true) {
  $("start").addEventListener("click", () => {
    $("start").blur();
    start();
  });
  addEventListener("keydown", (event) => {
    if (event.code !== "Space" || !takesSpace()) return;
    event.preventDefault();
    if (!event.repeat) isRunning() ? send("pause") : start();
  });
  document.addEventListener("visibilitychange", () => {
    if (!document.hidden) return;
    keepAwake(false);
    send("hidden");
  });
  setInterval(() => document.hidden || send("beat"), 250);
}
