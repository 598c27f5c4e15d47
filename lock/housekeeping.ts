// What a session does beside the calls, until it ends. It keeps the link up and the status true (door rule 6).
import { messageOf } from "../internal/text.ts";
import { Scope, sleep } from "../internal/wait.ts";
import type { CallQueue } from "./call_queue.ts";
import { Op } from "./codec.ts";
import type { Conversation } from "./conversation.ts";
import { Silence, writeTime } from "./handshake.ts";
import type { LockOptions } from "./options.ts";
import type { StatusTracker } from "./status_tracker.ts";

/** Locks drop a link after 25 s of silence at the soonest. */
const KEEP_ALIVE_MS = 18_000;
/** A record that was only overtaken by a later one has come by then. */
const LOST_AFTER_MS = 300;
/** Readings give way to calls, but only for this long, since a call can wait on a busy lock for minutes. */
const GIVE_WAY_MS = 5000;
const BATTERY_EVERY_MS = 3_600_000;
const TIME_AT_MOST_EVERY_MS = 60_000;
/** The commands that read all that a status holds. */
const READINGS = [Op.state, Op.battery, Op.door];

interface Chores {
  readonly conversation: Conversation;
  readonly queue: CallQueue;
  readonly tracker: StatusTracker;
  readonly options: LockOptions;
}

export function startHousekeeping(chores: Chores): void {
  for (const chore of [takeFirstReadings, keepAlive, readAgainAfterLosses, supplyTime]) {
    chore(chores).catch((error) => {
      if (!chores.conversation.ended.aborted) chores.options.trace?.(`housekeeping failed: ${messageOf(error)}`);
    });
  }
}

/** For an optional read: a lock that does not know it has nothing to say. */
export function allowSilence(error: unknown): void {
  if (!(error instanceof Silence)) throw error;
}

function takeFirstReadings(chores: Chores): Promise<void> {
  return readAll(chores, (opcode) => !chores.conversation.asked.has(opcode));
}

/** A gap in the counters shows that a record was lost, but not what it said. So everything is read again. */
async function readAgainAfterLosses(chores: Chores): Promise<void> {
  const { conversation } = chores;
  for (let madeUpFor = -1;;) {
    await conversation.changes.until(() => conversation.lastMissing > madeUpFor, conversation.ended);
    await sleep(LOST_AFTER_MS, conversation.ended);
    if (conversation.lastMissing <= madeUpFor) continue;
    madeUpFor = conversation.lastMissing;
    await readAll(chores, () => true);
  }
}

async function readAll({ conversation, queue, tracker }: Chores, isNeeded: (opcode: number) => boolean): Promise<void> {
  using patience = new Scope(conversation.ended).timeout(GIVE_WAY_MS, () => null);
  for (const opcode of READINGS) {
    // Calls go first, so that a move follows the handshake with nothing between.
    await queue.whenFree(patience.signal).catch(() => conversation.ended.throwIfAborted());
    if (!isNeeded(opcode)) continue;
    await conversation.request(Uint8Array.of(opcode), { optional: opcode === Op.door }).catch(allowSilence);
  }
  // Some firmware tells of the door only in events. What was known of it may then be out of date.
  if (!conversation.newest("door", conversation.lastMissing)) tracker.forgetDoor();
}

async function keepAlive({ conversation, queue }: Chores): Promise<void> {
  let [batteryReadAt, stateHeardAt] = [performance.now(), performance.now()];
  // Other commands keep the link alive too, but the state that is shown must also stay fresh (door rule 6).
  conversation.listen((fact) => fact.type === "state" && (stateHeardAt = performance.now()));
  for (;;) {
    const quietMs = performance.now() - Math.min(conversation.lastSentAt, stateHeardAt);
    if (quietMs < KEEP_ALIVE_MS) {
      await sleep(Math.ceil(KEEP_ALIVE_MS - quietMs), conversation.ended);
      continue;
    }
    if (queue.free && conversation.retireIfWorn()) return;
    // The reply's counter also shows whether an event was lost.
    await conversation.request(Uint8Array.of(Op.state));
    stateHeardAt = performance.now();
    if (performance.now() - batteryReadAt < BATTERY_EVERY_MS) continue;
    batteryReadAt = performance.now();
    await conversation.request(Uint8Array.of(Op.battery));
  }
}

/** Writes the time when the lock asks for it. While the cloud is down, it keeps trying. */
async function supplyTime({ conversation, options }: Chores): Promise<void> {
  const { channel, changes, ended } = conversation;
  for (let answered = -1;;) {
    await changes.until(() => conversation.newest("time-wanted", answered), ended);
    const written = await writeTime(channel, options.credentials, ended).then(() => true, (error) => {
      ended.throwIfAborted();
      options.trace?.(`the time was not set: ${messageOf(error)}`);
      return false;
    });
    await sleep(TIME_AT_MOST_EVERY_MS, ended);
    if (written) answered = conversation.newest("time-wanted", answered)!.counter;
  }
}
