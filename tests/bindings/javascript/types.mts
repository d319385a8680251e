import { BcimiError, Decoder, type DecodedWindow } from "bcimi";

const decoder: Decoder = await Decoder.load(new Uint8Array(0));
const windows: DecodedWindow[] = decoder.process([new Float64Array(1), [1]]);
export const said: string | null = windows[0].command ?? new BcimiError().status;
// @ts-expect-error
decoder.process(1);
