import { messageOf } from "../internal/text.ts";
import { sleep } from "../internal/wait.ts";
import { Op } from "./codec.ts";
import type { Conversation } from "./conversation.ts";
import { Silence, writeTime } from "./handshake.ts";
import type { LockOptions } from "./options.ts";
import type { Turns } from "./turns.ts";

/** Locks drop a link after 25 s of silence at the soonest. */
const KEEP_ALIVE_MS = 18_000;
/** A record that was only overtaken has come by then. */
const LOST_AFTER_MS = 300;
const BATTERY_EVERY_MS = 3_600_000;
const TIME_AT_MOST_EVERY_MS = 60_000;

/** What a session does beside the calls, until it ends: first readings, keep-alive, and the time when it is wanted. */
export function startUpkeep(conversation: Conversation, turns: Turns, options: LockOptions): void {
  const report = (error: unknown): void => {
    if (!conversation.ended.aborted) options.trace?.(`upkeep failed: ${messageOf(error)}`);
  };
  readFirstFacts(conversation, turns).catch(report);
  keepAlive(conversation, turns).catch(report);
  makeUpForLosses(conversation, turns).catch(report);

  let timeSetAt = -Infinity;
  conversation.listen((fact) => {
    if (fact.type !== "time-wanted" || performance.now() - timeSetAt < TIME_AT_MOST_EVERY_MS) return;
    timeSetAt = performance.now();
    writeTime(conversation.channel, options.credentials, conversation.ended).catch(report);
  });
}

/** For an optional read: a lock that does not know it has nothing to say. */
export function allowSilence(error: unknown): void {
  if (!(error instanceof Silence)) throw error;
}

async function readFirstFacts(conversation: Conversation, turns: Turns): Promise<void> {
  for (const opcode of [Op.state, Op.battery, Op.door]) {
    // Calls go first: a move must follow the handshake with nothing between.
    await turns.whenFree(conversation.ended);
    if (conversation.asked.has(opcode)) continue;
    await conversation.request(Uint8Array.of(opcode), { optional: opcode === Op.door }).catch(allowSilence);
  }
}

/** A lost record may have been a change of state, so the state is read without waiting for the keep-alive. */
async function makeUpForLosses(conversation: Conversation, turns: Turns): Promise<void> {
  for (let known = 0;;) {
    await conversation.changes.until(() => conversation.missing > known, conversation.ended);
    await sleep(LOST_AFTER_MS, conversation.ended);
    await turns.whenFree(conversation.ended);
    const isLost = conversation.missing > known;
    known = conversation.missing;
    if (isLost) await conversation.request(Uint8Array.of(Op.state));
  }
}

async function keepAlive(conversation: Conversation, turns: Turns): Promise<void> {
  let batteryReadAt = performance.now();
  for (;;) {
    const quietMs = performance.now() - conversation.lastSentAt;
    if (quietMs < KEEP_ALIVE_MS) {
      await sleep(Math.ceil(KEEP_ALIVE_MS - quietMs), conversation.ended);
      continue;
    }
    if (turns.free && conversation.retireIfWorn()) return;
    // Reading the state also makes up for an event that was lost.
    await conversation.request(Uint8Array.of(Op.state));
    if (performance.now() - batteryReadAt < BATTERY_EVERY_MS) continue;
    batteryReadAt = performance.now();
    await conversation.request(Uint8Array.of(Op.battery));
  }
}
