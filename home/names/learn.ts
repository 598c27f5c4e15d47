// One round of learning a lock's names from the cloud.
import type { Activity, TedeeCloud } from "../../cloud/mod.ts";
import { codeOf, messageOf } from "../../internal/text.ts";
import { MATCH_MS, matchName } from "./matching.ts";
import type { NameStore } from "./store.ts";
import { USE_MS } from "./timeline.ts";

/** One page of activity is always read, and about two while a use is older than that. */
const [MIN_ENTRIES, MAX_ENTRIES] = [200, 400];
/** A fingerprint reader and a Keypad PRO. */
const READS_FINGERS = [9, 10];

interface Round {
  readonly cloud: TedeeCloud;
  readonly store: NameStore;
  readonly lock: { readonly id: number; readonly serial: string };
  readonly signal: AbortSignal;
}

/** Each part is tried although the other fails. Gives a sentence for each that did. */
export async function learnNames(round: Round): Promise<string[]> {
  const problems: string[] = [];
  const parts = [["The list of PINs", learnPins], [
    "The activity, which names users and fingers,",
    learnFromActivity,
  ]] as const;
  for (const [what, learn] of parts) {
    await learn(round).catch((error) => {
      round.signal.throwIfAborted();
      problems.push(`${what} was not read. ${messageOf(error)}`);
    });
  }
  return problems;
}

async function learnPins({ cloud, store, lock, signal }: Round): Promise<void> {
  const list = await cloud.pins.list(lock.id, { signal }).catch((error) => {
    // With no keypad or no Bridge there is no list, and that is not an empty one.
    if (codeOf(error) === "offline" || codeOf(error) === "not-found") return null;
    throw error;
  });
  if (!list) return;
  const aliases = new Map<number, string | null>();
  for (const { kind, id } of store.known(lock.serial)) if (kind === "pin") aliases.set(id, null);
  for (const { id, alias } of list.pins) aliases.set(id, alias);
  for (const [id, alias] of aliases) store.saw(lock.serial, { kind: "pin", id }, alias, Date.now());
}

async function learnFromActivity({ cloud, store, lock, signal }: Round): Promise<void> {
  const uses = store.uses(lock.serial);
  const since = uses.reduce((oldest, { at }) => Math.min(oldest, at), Infinity) - MATCH_MS;
  const activity: Activity[] = [];
  /** Entries at or before this time may be missing, so a second name among them would go unseen. */
  let cutOff = -Infinity;
  for await (const entry of cloud.activity(lock.id, { signal })) {
    const count = activity.push(entry);
    if (count < MAX_ENTRIES && (count < MIN_ENTRIES || entry.date.getTime() >= since)) continue;
    if (entry.date.getTime() >= since) cutOff = entry.date.getTime();
    break;
  }

  const users = new Map(
    activity.toReversed().filter(({ username }) => username).map((one) => [one.userId, one.username]),
  );
  for (const [id, name] of users) if (id) store.saw(lock.serial, { kind: "user", id }, name, Date.now());

  // On other keypads, the lock's number for such a use is not a finger's.
  const hasReader = uses.some(({ kind }) => kind === "keypad") &&
    (await cloud.locks.get(lock.id, { signal })).accessories.some(({ deviceType }) =>
      READS_FINGERS.includes(deviceType ?? 0)
    );
  for (const use of uses) {
    if ((use.kind === "keypad" && !hasReader) || use.at - USE_MS - MATCH_MS <= cutOff) continue;
    const name = matchName(use, uses, activity);
    if (name === null) continue;
    store.saw(lock.serial, use, name, use.at);
    // The history dates its entry a moment after the event.
    store.saw(lock.serial, use, name, use.at + MATCH_MS);
    store.removeUse(use);
  }
}
