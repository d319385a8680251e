/** What the decoder says of one window. */
export interface DecodedWindow {
  /** The window's end in seconds; for a cued decoder, from the trial's start. */
  time: number;
  /** The control signal: the first of `axes`. */
  control: number;
  /** A value for each axis. */
  axes: number[];
  /** The probability of each of the decoder's `classes`. */
  proba: number[];
  /** False after an artifact, or with too many channels lost. */
  valid: boolean;
  /** The class of the command that it raised. */
  command: string | null;
}

export type ChannelStatus = "good" | "dead" | "noise" | "hum" | "unused";

/** The engine refused something. */
export class BcimiError extends Error {
  /** Such as "bad model" or "invalid argument". */
  readonly status: string;
}

/** Any of bcimi's models at work. It needs no closing. */
export class Decoder {
  private constructor();
  /** Takes the bytes of a model file. Rejects with a BcimiError if they are damaged. */
  static load(model: ArrayBuffer | Uint8Array): Promise<Decoder>;

  /** The model's rate in Hz, and its channels in the order that it takes them. */
  readonly sfreq: number;
  readonly channels: readonly string[];
  /** None for a cursor. */
  readonly classes: readonly string[];
  /** None for a plain control signal. */
  readonly axes: readonly string[];
  /** For a cued decoder, the seconds of a trial before its cue. */
  readonly cue: number | null;

  /** States the source's rate and channels, among which it finds its own by name, and resets. */
  setInput(sfreq: number, channels?: readonly string[]): void;
  /**
   * Takes microvolts, with NaN for a missing sample: an array for each channel, or a Float32Array
   * with all channels of one sample after another. Returns the windows that this completes.
   * Throws a RangeError for another shape.
   */
  process(chunk: readonly ArrayLike<number>[] | Float32Array): DecodedWindow[];
  /** Takes the next sample as a cued trial's first. */
  startTrial(): void;
  /** Starts or stops following the signal. */
  adapt(on?: boolean): void;
  /** Says what the person does from the next sample on: a class, or null for unknown. */
  mark(label: string | null): void;
  /** Fits a starter's weights to the marked windows. */
  update(): void;
  /** Moves the threshold for commands. */
  setSensitivity(falseEventsPerMinute: number): void;
  /** Forgets the signal so far and what it learned. */
  reset(): void;
  /** Why each of `channels` is left out now, if it is. */
  channelStatus(): ChannelStatus[];
  /** Returns a model file that starts with what it has learned. */
  save(): Uint8Array;
}
