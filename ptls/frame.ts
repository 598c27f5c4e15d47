import { AlertError, PtlsError } from "./errors.ts";

/** Frame types: the lower half of a frame's first byte. */
export const FrameType = {
  cleartext: 0,
  encrypted: 1,
  hello: 3,
  alert: 4,
  lockVerify: 5,
  clientVerify: 6,
  clientVerifyLast: 7,
  initialized: 8,
} as const;

/** The longest value that a GATT characteristic can hold. */
export const MAX_FRAME = 512;

/** A frame's type, or -1 for an empty or oversized one. The upper half of the header is a frame number. */
export function frameType(frame: Uint8Array): number {
  const header = frame[0];
  return header === undefined || frame.length > MAX_FRAME ? -1 : header & 0x0f;
}

/**
 * The alert that a frame carries, or null for any other frame.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { readAlert } from "@latchkey/tedee/ptls";
 *
 * assert.equal(readAlert(Uint8Array.of(0x14, 2))?.alert, "no-trusted-time");
 * ```
 */
export function readAlert(frame: Uint8Array): AlertError | null {
  return frameType(frame) === FrameType.alert && frame[1] !== undefined ? new AlertError(frame[1]) : null;
}

/** The body of a frame that must have this type. An alert in its place is thrown. */
export function bodyOf(frame: Uint8Array, type: number): Uint8Array {
  if (frameType(frame) === type) return frame.subarray(1);
  throw readAlert(frame) ?? new PtlsError("malformed", `Expected a frame of type ${type}, not ${frameType(frame)}.`);
}
