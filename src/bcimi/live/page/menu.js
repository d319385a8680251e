// A scanning menu, which a single command works.
import { $, element, setText } from "./link.js";

// In ms. A command comes about 2.5 s after its task begins, so one in an item's first moments was
// meant for the item before. After a choice the scan waits, since the next command needs a rest.
const DWELL = 5000, LATE = 1000, AFTER = 3000;
let lit = 0, since = 0, first = true, words = "";

export function drawMenu(commanded, scanning) {
  const now = performance.now(), items = $("words").value.split(",").map((own) => own.trim()).filter(Boolean);
  if (words !== (words = items.join())) {
    $("items").replaceChildren(...items.map((text) => element("li", text)));
    scanning = false;
  }
  if (!scanning) [lit, since, first] = [0, now, true];
  if (commanded && scanning && now >= since && items.length) {
    setText($("chosen"), items.at(now - since < LATE && !first ? lit - 1 : lit));
    [lit, since, first] = [0, now + AFTER, true];
  } else if (now - since > DWELL) {
    [lit, since, first] = [(lit + 1) % Math.max(items.length, 1), now, false];
  }
  [...$("items").children].forEach((item, k) => item.classList.toggle("lit", k === lit && now >= since));
}
