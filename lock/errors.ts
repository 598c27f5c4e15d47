/**
 * Why a call on a lock failed. After a move, only `outcome-unknown` leaves open what the lock did.
 *
 * | Code | Meaning |
 * |---|---|
 * | `unreachable` | Not found, or the link kept failing, until the deadline |
 * | `radio` | Bluetooth is absent, off or forbidden, or its sidecar keeps failing |
 * | `in-use` | Another process owned the link until the deadline |
 * | `expired` | The deadline passed while the call waited its turn |
 * | `cancelled` | The signal aborted, or the lock was closed |
 * | `queue-full` | Too many calls are waiting, or a reader of events fell too far behind |
 * | `impostor` | The peer could not prove that it is this lock |
 * | `certificate` | The lock refused the certificate, and no better one could be had |
 * | `no-time` | The lock lost its clock, and it could not be set |
 * | `factory-reset` | The lock was reset to factory settings |
 * | `no-permission` | The certificate does not allow this now |
 * | `busy` | The lock stayed busy until the deadline, or is updating or calibrating |
 * | `not-calibrated` | The lock does not know its end positions |
 * | `no-spring` | The pull spring is off or not calibrated |
 * | `refused` | The lock declined for another reason |
 * | `jammed` | The bolt or the latch met an obstacle |
 * | `motor-timeout` | The motor gave up, or the bolt came to rest elsewhere |
 * | `outcome-unknown` | The command may have run. Look at the door before you repeat it |
 * | `protocol` | The lock sent something that cannot be read |
 */
export type LockErrorCode =
  | "unreachable"
  | "radio"
  | "in-use"
  | "expired"
  | "cancelled"
  | "queue-full"
  | "impostor"
  | "certificate"
  | "no-time"
  | "factory-reset"
  | "no-permission"
  | "busy"
  | "not-calibrated"
  | "no-spring"
  | "refused"
  | "jammed"
  | "motor-timeout"
  | "outcome-unknown"
  | "protocol";

/** A failed call on a lock. The message names the cause and the cure. */
export class LockError extends Error {
  /** Always `"LockError"`. */
  override readonly name = "LockError";
  /** The cause, for programs. */
  readonly code: LockErrorCode;
  /** The lock's own result byte, when it declined a command. */
  readonly result: number | undefined;

  /** Makes an error with a stable code. */
  constructor(code: LockErrorCode, message: string, options: ErrorOptions & { readonly result?: number } = {}) {
    super(message, options);
    this.code = code;
    this.result = options.result;
  }
}
