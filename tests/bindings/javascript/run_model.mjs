// Does as examples/run_model.c does. Chunks are interleaved and in rows by turns.
import { readFileSync } from "node:fs";
import { Decoder } from "bcimi";

const adapt = process.argv[2] === "--adapt";
const [model, samples, chunk = 8, rate, ...names] = process.argv.slice(2 + adapt);
try {
  const decoder = await Decoder.load(readFileSync(model));
  decoder.adapt(adapt);
  if (rate) decoder.setInput(Number(rate), names.length ? names : undefined);
  const x = new Float32Array(new Uint8Array(readFileSync(samples)).buffer);
  const rows = names.length || decoder.channels.length;
  const lines = [];
  for (let k = 0; k * rows * chunk < x.length; ++k) {
    const frames = x.subarray(k * rows * chunk, (k + 1) * rows * chunk);
    const row = (_, c) => frames.filter((_, at) => at % rows === c);
    for (const w of decoder.process(k % 2 ? Array.from({ length: rows }, row) : frames)) {
      lines.push([w.time, +w.valid, decoder.classes.indexOf(w.command), ...w.axes, ...w.proba]);
    }
  }
  console.log(lines.map((line) => line.join(" ")).join("\n"));
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
