import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { BcimiError, Decoder } from "bcimi";

process.chdir(process.argv[2]);
const model = readFileSync("starter");
const flipped = Uint8Array.from(model, (byte, k) => (k === 999 ? byte ^ 1 : byte));
for (const damaged of [flipped, model.subarray(0, 5000), new ArrayBuffer(0)]) {
  await assert.rejects(Decoder.load(damaged), { name: "BcimiError", status: "bad model" });
}
await assert.rejects(Decoder.load("starter"), TypeError);

const decoder = await Decoder.load(model);
assert.deepEqual([decoder.sfreq, decoder.channels, decoder.cue], [160, ["C3", "Cz", "C4"], null]);
for (const wrong of [[[1], [2]], [[1], [2], [3, 4]], [1, 2, 3], new Float32Array(4), "abc", null]) {
  assert.throws(() => decoder.process(wrong), RangeError);
}
assert.throws(() => decoder.setInput(250, ["C3", "é"]), /lacks channel Cz, C4/);
assert.throws(() => decoder.setInput(250, []), BcimiError);
assert.throws(() => decoder.setSensitivity(-1), BcimiError);
assert.throws(() => decoder.update(), /no valid window/);
assert.throws(() => decoder.mark("up"), RangeError);
assert.deepEqual(decoder.process([[], [], []]), []);
assert.deepEqual(decoder.channelStatus(), ["good", "good", "good"]);

// So long that the engine's memory must grow.
const x = new Float32Array(new Uint8Array(readFileSync("samples")).buffer);
const hours = Float32Array.from({ length: 40 * x.length }, (_, k) => x[k % x.length]);
decoder.adapt();
const commands = (rate) => {
  decoder.reset();
  decoder.setSensitivity(rate);
  return decoder.process(hours).filter((window) => window.command).length;
};
assert(commands(4) > commands(0.1));

decoder.reset();
for (let k = 0; k < 40; ++k) {
  decoder.mark(["rest", "left", "rest", "right"][k % 4]);
  decoder.process(x.subarray(1920 * k, 1920 * (k + 1)));
}
decoder.mark(null);
decoder.startTrial();
decoder.update();
writeFileSync("learned", decoder.save());
