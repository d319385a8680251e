// bcimi's C interface, compiled to WebAssembly. index.d.ts documents what this exports.

const STATUSES = ["ok", "invalid argument", "out of memory", "output too small", "interrupted",
  "internal error", "cannot read", "bad model"];
const CHANNEL_STATUSES = ["good", "dead", "noise", "hum", "unused"];
const WINDOW_BYTES = 24;

export class BcimiError extends Error {
  constructor(message, status) {
    super(message);
    this.name = "BcimiError";
    this.status = status;
  }
}

let compiled;

async function compile() {
  const url = new URL("./bcimi.wasm", import.meta.url);
  if (url.protocol === "file:") {
    const files = "node:fs/promises"; // in a variable, so that a bundler leaves it alone
    const { readFile } = await import(/* webpackIgnore: true */ /* @vite-ignore */ files);
    return WebAssembly.compile(await readFile(url));
  }
  const response = await fetch(url);
  if (!response.ok) throw new BcimiError(`${url}: ${response.statusText}`, "cannot read");
  return WebAssembly.compile(await response.arrayBuffer());
}

// The engine asks the system for nothing but its environment, which is empty.
async function instantiate() {
  compiled ??= compile().catch((error) => {
    compiled = undefined;
    throw error;
  });
  const system = new Proxy({}, { get: () => () => 0 });
  const environ_sizes_get = (...places) => {
    for (const at of places) new DataView(exports.memory.buffer).setUint32(at, 0);
    return 0;
  };
  const wasi_snapshot_preview1 = Object.create(system, {
    environ_sizes_get: { value: environ_sizes_get },
  });
  const { exports } = await WebAssembly.instantiate(await compiled, {
    env: system,
    wasi_snapshot_preview1,
  });
  exports._initialize();
  return exports;
}

// Each has an instance of its own, so the garbage collector frees it whole.
export class Decoder {
  #c;
  #handle;
  #model;
  #rate;
  #rows;

  static async load(model) {
    if (!(model instanceof ArrayBuffer || model instanceof Uint8Array)) {
      throw new TypeError("the model must be its file's bytes: an ArrayBuffer or a Uint8Array");
    }
    return new Decoder(await instantiate(), new Uint8Array(model).slice());
  }

  constructor(c, model) {
    if (!model) throw new TypeError("use Decoder.load");
    [this.#c, this.#model] = [c, model];
    this.#withMemory([model.length, 4], (bytes, handle) => {
      this.#view(Uint8Array, bytes, model.length).set(model);
      this.#check(c.bcimi_decoder_load(bytes, model.length, handle));
      [this.#handle] = this.#view(Uint32Array, handle, 1);
    });
    const handle = this.#handle;
    this.sfreq = this.#rate = c.bcimi_decoder_sfreq(handle);
    this.channels = this.#names(c.bcimi_decoder_channel_name);
    this.classes = this.#names(c.bcimi_decoder_class_name);
    this.axes = this.#names(c.bcimi_decoder_axis_name);
    this.cue = c.bcimi_decoder_is_cued(handle) ? c.bcimi_decoder_cue(handle) / this.sfreq : null;
    this.#rows = this.channels.length;
  }

  setInput(sfreq, channels = this.channels) {
    if (!Array.isArray(channels)) throw new TypeError("channels must be an array of names");
    const names = channels.map((name) => new TextEncoder().encode(`${name}\0`));
    this.#withMemory([4 * names.length, ...names.map((name) => name.length)], (list, ...places) => {
      names.forEach((name, k) => this.#view(Uint8Array, places[k], name.length).set(name));
      this.#view(Uint32Array, list, places.length).set(places);
      this.#check(this.#c.bcimi_decoder_set_input(this.#handle, sfreq, list, names.length));
    });
    [this.#rate, this.#rows] = [sfreq, names.length];
  }

  process(chunk) {
    const [c, rows, interleaved] = [this.#c, this.#rows, chunk instanceof Float32Array];
    const times = interleaved ? chunk.length / rows : chunk?.[0]?.length;
    const inRows = Array.isArray(chunk) && chunk.length === rows;
    const even = interleaved || (inRows && chunk.every((row) => row?.length === times));
    if (!Number.isInteger(times) || !even) {
      throw new RangeError(
        `a chunk must be ${rows} arrays of one length, or a Float32Array of ${rows} values a sample`,
      );
    }
    const step = c.bcimi_decoder_step(this.#handle);
    const room = Math.floor((times * this.sfreq * 1.001) / (this.#rate * step)) + 2;
    const [axes, classes] = [c.bcimi_decoder_axes(this.#handle), this.classes.length];
    const sizes = [8 * rows * times, WINDOW_BYTES * room, 8 * axes * room, 8 * classes * room, 4];
    return this.#withMemory(sizes, (x, windows, control, proba, count) => {
      if (interleaved) this.#view(Float32Array, x, chunk.length).set(chunk);
      else chunk.forEach((row, k) => this.#view(Float64Array, x + 8 * k * times, times).set(row));
      const process = interleaved ? c.bcimi_decoder_process_interleaved : c.bcimi_decoder_process;
      this.#check(process(this.#handle, x, times, windows, control, proba, room, count));
      return Array.from({ length: this.#view(Uint32Array, count, 1)[0] }, (_, k) => {
        const [time, first] = this.#view(Float64Array, windows + WINDOW_BYTES * k, 2);
        const [valid, event] = this.#view(Int32Array, windows + WINDOW_BYTES * k + 16, 2);
        return {
          time,
          control: first,
          axes: [...this.#view(Float64Array, control + 8 * axes * k, axes)],
          proba: [...this.#view(Float64Array, proba + 8 * classes * k, classes)],
          valid: valid !== 0,
          command: this.classes[event] ?? null,
        };
      });
    });
  }

  startTrial() {
    this.#check(this.#c.bcimi_decoder_start_trial(this.#handle));
  }

  adapt(on = true) {
    this.#check(this.#c.bcimi_decoder_adapt(this.#handle, on ? 1 : 0));
  }

  mark(label) {
    if (label !== null && !this.classes.includes(label)) {
      throw new RangeError(`a mark must be null or one of [${this.classes}], but is ${label}`);
    }
    this.#check(this.#c.bcimi_decoder_mark(this.#handle, this.classes.indexOf(label)));
  }

  update() {
    this.#check(this.#c.bcimi_decoder_update(this.#handle));
  }

  setSensitivity(falseEventsPerMinute) {
    this.#check(this.#c.bcimi_decoder_set_sensitivity(this.#handle, falseEventsPerMinute));
  }

  reset() {
    this.#check(this.#c.bcimi_decoder_reset(this.#handle));
  }

  channelStatus() {
    const status = (k) => this.#c.bcimi_decoder_channel_status(this.#handle, k);
    return this.channels.map((_, k) => CHANNEL_STATUSES[status(k)]);
  }

  save() {
    const size = this.#model.length;
    return this.#withMemory([size], (bytes) => {
      this.#view(Uint8Array, bytes, size).set(this.#model);
      this.#check(this.#c.bcimi_decoder_store_adaptation(this.#handle, bytes, size));
      return this.#view(Uint8Array, bytes, size).slice();
    });
  }

  // A view is good until the next call, which may move the memory.
  #view(Type, at, length) {
    return new Type(this.#c.memory.buffer, at, length);
  }

  #withMemory(sizes, call) {
    const places = sizes.map((size) => (size < 2 ** 31 ? this.#c.malloc(size + 1) : 0));
    try {
      if (places.includes(0)) throw new BcimiError("out of memory", "out of memory");
      return call(...places);
    } finally {
      for (const at of places) this.#c.free(at);
    }
  }

  #text(at) {
    const bytes = this.#view(Uint8Array, at);
    return new TextDecoder().decode(bytes.subarray(0, bytes.indexOf(0)));
  }

  #names(nameAt) {
    const names = [];
    for (let at; (at = nameAt(this.#handle, names.length)); ) names.push(this.#text(at));
    return Object.freeze(names);
  }

  #check(status) {
    if (status) throw new BcimiError(this.#text(this.#c.bcimi_last_error()), STATUSES[status]);
  }
}
