import type { Home } from "../../home/mod.ts";
import { type Grant, grantInWords } from "./grant.ts";

/** Who makes a change, for the history. */
export interface Author {
  /** As `user:owner` or `command line`. */
  readonly by?: string;
  /** The address that the request came from. */
  readonly client?: string;
}

type Change = "add" | "invite" | "accept" | "change" | "password" | "sign-out" | "revoke" | "name" | "keep-history";

/** Enters a change in the history. `subject` is whom it concerns, as `guest:Anna`. */
export function recordChange(
  home: Home,
  { by, client }: Author,
  what: Change,
  subject: string | null,
  result?: Grant | string,
): void {
  const detail = typeof result === "object" ? grantInWords(result, home.locks()) : result ?? null;
  home.history.addChange({ what, by: by ?? null, client, subject, detail });
}
