// What every page shares: the states that bcimi sends, and the messages back.
// Labels and names are only ever set as text.

const PAGE = Math.random().toString(36).slice(2);
export const $ = (id) => document.getElementById(id);
export const link = { state: null, ended: false };
export const isRunning = () => !link.ended && ["rest", "task"].includes(link.state?.phase);

export function send(kind, more = {}) {
  const body = JSON.stringify({ kind, page: PAGE, sent: performance.now() / 1000, ...more });
  if (!link.ended) fetch("message", { method: "POST", body, keepalive: true }).catch(() => {});
}

export function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

// Calls `draw` in the next frame after each state. Returns what asks for that too.
export function connect(draw) {
  let frame = 0;
  const redraw = () => {
    if (link.state) frame ||= requestAnimationFrame(() => (frame = 0, draw(link.state)));
  };
  const events = new EventSource("events");
  events.onmessage = (event) => {
    const next = JSON.parse(event.data);
    if (next.phase) link.state = next;
    redraw();
  };
  events.onerror = () => {
    link.ended = true;
    events.close();
    redraw();
  };
  return redraw;
}
