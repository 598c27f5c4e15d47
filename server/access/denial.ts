/** Thrown by a scheme that cannot check a credential now, which is not the same as finding it wrong. */
export class Denial extends Error {
  override readonly name = "Denial";

  constructor(
    readonly code: "throttled" | "too-many" | "unavailable",
    message: string,
    /** The seconds after which asking again makes sense. */
    readonly retryAfter?: number,
  ) {
    super(message);
  }
}
