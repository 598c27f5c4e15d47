/**
 * Why a call on the home failed.
 *
 * | Code | Meaning |
 * |---|---|
 * | `not-set-up` | This machine is not enrolled, or its account has no lock |
 * | `no-such-lock` | No lock, or more than one, fits the name |
 * | `no-credential` | The cloud is needed, and there is neither a personal key nor a sign-in |
 * | `storage` | The folder cannot be read or written |
 * | `format` | The folder is damaged, or from a later release |
 * | `invalid` | A key or a registration does not fit |
 * | `token` | The PKCS#11 token with the device key is missing, slow or failing, or refuses the PIN |
 */
export type HomeErrorCode =
  | "not-set-up"
  | "no-such-lock"
  | "no-credential"
  | "storage"
  | "format"
  | "invalid"
  | "token";

/** A failed call on the home. The message names the cause and the cure. */
export class HomeError extends Error {
  /** Always `"HomeError"`. */
  override readonly name = "HomeError";
  /** The cause, for programs. */
  readonly code: HomeErrorCode;

  /** Makes an error with a stable code. */
  constructor(code: HomeErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

export function notSetUp(): HomeError {
  return new HomeError("not-set-up", "This machine is not enrolled for any lock. Run `latchkey setup`.");
}
