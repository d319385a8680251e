// Walk to the star, at one's own pace. Each command is a step.
import { $, setText } from "./link.js";

const CELLS = 7;
let player = 3, star = 5, stars = 0, steps = 0, needed = 0, taken = 0, par = 2;

// With a single command the walk goes round, so the star is always ahead.
function placeStar(canTurn) {
  const distance = 1 + Math.floor(2 * Math.random());
  const ways = (canTurn ? [-distance, distance] : [distance]).filter((way) => !canTurn || (player + way >= 0 && player + way < CELLS));
  star = (player + ways[Math.floor(ways.length * Math.random())]) % CELLS;
  par = distance;
}

export function drawGame(targets, commands) {
  const back = targets.length < 2 ? null : targets.find((own) => /left/i.test(own)) ?? targets.find((own) => !/right/i.test(own));
  const forth = targets.find((own) => own !== back && /right/i.test(own)) ?? targets.find((own) => own !== back);
  for (const label of commands.filter((own) => own === back || own === forth)) {
    player = back === null ? (player + 1) % CELLS : Math.max(0, Math.min(player + (label === back ? -1 : 1), CELLS - 1));
    steps += 1;
    if (player === star) {
      [stars, needed, taken] = [stars + 1, needed + par, steps];
      placeStar(back !== null);
    }
  }
  const how = back === null ? "Each command is a step to the right." : `“${back}” is a step to the left, and “${forth}” to the right.`;
  setText($("goal"), `Walk to the star. ${how} Relax between steps.`);
  for (const [id, cell] of [["player", player], ["star", star]]) {
    $(id).style.left = `${100 * (cell + 0.5) / CELLS}%`;
    $(id).dataset.cell = cell;
  }
  setText($("stars"), stars ? `${stars} star${stars > 1 ? "s" : ""} in ${taken} steps; the shortest way had ${needed}.` : "No star yet.");
}
