/** The alerts that a lock sends, by their code. */
const ALERTS = [
  ["none", "The lock reports no error."],
  ["error", "The lock reports an error and withholds its cause."],
  ["no-trusted-time", "The lock has no trusted time."],
  ["session-timeout", "The session is older than 24 hours."],
  ["disconnected", "The lock ended the session."],
  ["bad-certificate", "The certificate has expired, lacks permission or is badly signed."],
  ["not-registered", "The lock was reset to factory settings."],
] as const;

/** The names of alerts 0 to 6, in order, and one for any other code. */
export type AlertName =
  | "none"
  | "error"
  | "no-trusted-time"
  | "session-timeout"
  | "disconnected"
  | "bad-certificate"
  | "not-registered"
  | "unknown";

/**
 * What went wrong with the peer. `bad-signature` means that it is not who it should be; `bad-record` and `malformed`
 * may be the radio's doing. After any of these, only a new handshake helps.
 */
export type PtlsErrorCode = "alert" | "malformed" | "bad-signature" | "bad-record" | "spent";

/** A fault of the peer or the channel. A caller's mistake is a `TypeError` or a `RangeError` instead. */
export class PtlsError extends Error {
  /** Always `"PtlsError"`. */
  override readonly name = "PtlsError";
  /** The cause, for programs. */
  readonly code: PtlsErrorCode;

  /** Makes an error with a stable code. */
  constructor(code: PtlsErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

/** An alert from the lock. Alerts are not authenticated: anyone in radio range can send one. */
export class AlertError extends PtlsError {
  /** What the alert means. */
  readonly alert: AlertName;

  /** Makes the error for an alert's code byte. */
  constructor(code: number) {
    const [name, message] = ALERTS[code] ?? ["unknown", `The lock sent alert ${code}, which has no known meaning.`];
    super("alert", message);
    this.alert = name;
  }
}
