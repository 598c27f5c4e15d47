import { codeOf } from "../internal/text.ts";

export const Exit = {
  failed: 1,
  usage: 2,
  notSetUp: 3,
  radio: 4,
  unreachable: 5,
  refused: 6,
  jammed: 7,
  outcomeUnknown: 8,
  cloud: 9,
  interrupted: 130,
} as const;

/** By an error's code, whatever its class. */
const BY_CODE: Readonly<Record<string, number>> = {
  "no-such-lock": Exit.usage,
  "not-set-up": Exit.notSetUp,
  "no-credential": Exit.notSetUp,
  "unauthorized": Exit.notSetUp,
  "signed-out": Exit.notSetUp,
  "radio": Exit.radio,
  "in-use": Exit.unreachable,
  "expired": Exit.unreachable,
  "queue-full": Exit.unreachable,
  "busy": Exit.unreachable,
  "offline": Exit.unreachable,
  "not-moved": Exit.refused,
  "jammed": Exit.jammed,
  "motor-timeout": Exit.jammed,
  "outcome-unknown": Exit.outcomeUnknown,
  "cancelled": Exit.interrupted,
};

/** By class name, so that no module is loaded for its errors alone. */
const BY_NAME: Readonly<Record<string, number>> = {
  UsageError: Exit.usage,
  RadioError: Exit.radio,
  LockError: Exit.refused,
  CloudError: Exit.cloud,
};

export function exitCodeFor(error: unknown): number {
  const [name, code] = [error instanceof Error ? error.name : "", codeOf(error) ?? ""];
  if (name === "LockError" && code === "unreachable") return Exit.unreachable;
  if ((name === "CloudError" || name === "GatewayError") && code === "invalid") return Exit.usage;
  return BY_CODE[code] ?? BY_NAME[name] ?? Exit.failed;
}
