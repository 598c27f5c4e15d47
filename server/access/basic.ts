// HTTP Basic: RFC 7617.
import { createHmac, randomBytes } from "node:crypto";
import { auth } from "hono/utils/basic-auth";
import type { Home } from "../../home/mod.ts";
import { Denial } from "./denial.ts";
import { nameKey } from "./names.ts";
import { DECOY, type PasswordHash, verifyPassword } from "./passwords.ts";
import type { Scheme } from "./scheme.ts";
import { Throttle, throttled } from "./throttle.ts";
import { identityOf, userShelf } from "./users.ts";

/** More than one client may fail at once, so that no single client can fill the queue. */
const MAX_WAITING = 16;
const MAX_REMEMBERED = 256;

/** Takes a user's name and password. Checks run one at a time, so that a flood costs one core and 32 MiB at most. */
export function basicScheme(home: Home): Scheme {
  const users = userShelf(home);
  const throttle = new Throttle();
  const pepper = randomBytes(32);
  /** Checks that are running or have passed, so that a client that polls pays for scrypt once. */
  const remembered = new Map<string, Promise<boolean>>();
  let queue: Promise<unknown> = Promise.resolve();
  let waiting = 0;

  async function check(password: string, stored: PasswordHash, client: string | undefined): Promise<boolean> {
    if (waiting >= MAX_WAITING) throw new Denial("too-many", "Too many passwords are being checked. Try again soon.");
    // Counted first, or guesses sent all at once would each find the throttle open.
    throttle.fail(client);
    waiting++;
    const verdict = queue.then(() => verifyPassword(password, stored)).finally(() => waiting--);
    queue = verdict.catch(() => {});
    if (await verdict) throttle.forgive(client);
    return verdict;
  }

  return {
    name: "basic",
    async authenticate(request, client) {
      const given = auth(request);
      if (!given) return undefined;
      const wait = throttle.retryAfter(client);
      if (wait > 0) throw throttled(wait);

      const user = users.get(nameKey(given.username));
      const stored = user?.password ?? DECOY;
      // Remembered for this client alone: from other addresses it would be a way to guess without scrypt.
      const key = createHmac("sha256", pepper).update(JSON.stringify([client, given, stored.salt])).digest("hex");
      const verdict = remembered.get(key) ?? check(given.password, stored, client);
      remembered.set(key, verdict);
      let passed = false;
      try {
        passed = await verdict;
      } finally {
        if (!passed) remembered.delete(key);
        else if (remembered.size > MAX_REMEMBERED) remembered.delete(remembered.keys().next().value ?? key);
      }
      const identity = passed && user ? identityOf(user, users) : undefined;
      return identity?.revoked() ? undefined : identity;
    },
  };
}
