// A program's callbacks write to logs, displays and disks, any of which can fail. That must not disturb a move (door
// rule 8), so they are wrapped once, where they come in.
import { ignoringErrors } from "../internal/ignoring_errors.ts";
import type { LockOptions } from "./options.ts";

/** The same options, with a trace and an address book that cannot fail. Addresses only speed up the search. */
export function withSafeCallbacks(options: LockOptions): LockOptions {
  const { addresses: book } = options;
  return {
    ...options,
    trace: ignoringErrors(options.trace),
    addresses: book && {
      recall: () => orElse(() => book.recall(), null),
      remember: ignoringErrors((address: string) => book.remember(address))!,
      isOtherLock: (address) => orElse(() => book.isOtherLock(address), false),
    },
  };
}

function orElse<T>(read: () => T, fallback: T): T {
  try {
    return read();
  } catch {
    return fallback;
  }
}
