/**
 * Why the gateway could not be set up as asked.
 *
 * | Code | Meaning |
 * |---|---|
 * | `invalid` | A name, password, key or option cannot be used |
 * | `exists` | A token or user has that name already |
 * | `listen` | The address is taken, forbidden or not this machine's |
 */
export type GatewayErrorCode = "invalid" | "exists" | "listen";

/** A failure to set up the gateway or its credentials. The message names the cause and the cure. */
export class GatewayError extends Error {
  /** Always `"GatewayError"`. */
  override readonly name = "GatewayError";
  /** The cause, for programs. */
  readonly code: GatewayErrorCode;

  /** Makes an error with a stable code. */
  constructor(code: GatewayErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}
