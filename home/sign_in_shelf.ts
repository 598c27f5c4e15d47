import type { Database } from "./database.ts";
import { WriteBehindShelf } from "./deferred_shelf.ts";
import { shelfSlot } from "./deferred_writes.ts";
import { openShelf } from "./shelf.ts";
import type { Shelf } from "./types.ts";
import type { WriteBehind } from "./write_behind.ts";

const NAME = "account";

/**
 * Where a sign-in is kept. A refresh uses up the old token, so a new one that the disk does not take goes to the
 * write-behind queue, where other processes look too. A first sign-in and a sign-out are stored, or throw.
 */
export function openSignInShelf<T>(database: Database, queue: WriteBehind): Pick<Shelf<T>, "get" | "set" | "delete"> {
  const [stored, deferred] = [openShelf<T>(database, NAME), new WriteBehindShelf<T>(database, queue, NAME, Date.now())];
  function isWaiting(key: string): boolean {
    queue.readOthers();
    return queue.find(shelfSlot(NAME, key)) !== undefined;
  }
  const get = (key: string): T | undefined => (isWaiting(key) ? deferred : stored).get(key);
  return {
    get,
    set(key, value) {
      try {
        stored.set(key, value);
        if (!isWaiting(key)) return;
      } catch (error) {
        if (get(key) === undefined) throw error;
      }
      deferred.set(key, value);
    },
    delete: (key) => [stored.delete(key), isWaiting(key) && deferred.delete(key)].includes(true),
  };
}
