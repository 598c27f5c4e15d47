// What the API takes and gives. Requests are validated by these, and /openapi.json is made from them.
import * as v from "valibot";
import { KNOWN_ACTIONS } from "../access/grant.ts";
import { LIMIT_CODES } from "../access/standing.ts";
import { PROBLEMS } from "./problem.ts";

export const MAX_MOVE_MS = 120_000;

export function noted<S extends v.GenericSchema>(schema: S, note: string) {
  return v.pipe(schema, v.description(note));
}

export function whole(min: number, max: number) {
  const message = `must be a whole number from ${min} to ${max}`;
  return v.pipe(v.number(message), v.integer(message), v.minValue(min, message), v.maxValue(max, message));
}

function wholeInText(min: number, max: number) {
  return v.pipe(v.string(), v.transform((text) => /^\d+$/.test(text) ? Number(text) : NaN), whole(min, max));
}

export const Time = v.pipe(v.string(), v.isoTimestamp());

export const Status = v.object({
  serial: v.string(),
  name: v.string(),
  connected: noted(v.boolean(), "Whether there is an authenticated link. Without one, `state` is `unknown`."),
  state: v.picklist([
    "locked",
    "unlocked",
    "partly-open",
    "locking",
    "unlocking",
    "pulling",
    "pulled",
    "uncalibrated",
    "calibrating",
    "updating",
    "unknown",
  ]),
  jammed: noted(v.boolean(), "The last move ended in a jam or a motor time-out. Do not trust `state` meanwhile."),
  door: v.nullable(v.picklist(["open", "closed"])),
  battery: v.object({ level: v.nullable(whole(0, 100)), charging: v.boolean() }),
  rssi: noted(v.nullable(v.number()), "The signal in dBm when the link was made."),
  updatedAt: noted(v.nullable(Time), "When the lock last reported its state."),
  ageMs: noted(v.nullable(v.number()), "How long ago that was. A connected lock reports every change."),
  certificateExpiresAt: Time,
  problem: noted(v.nullable(v.object({ code: v.string(), message: v.string() })), "Why there is no link, if known."),
});

export const GatewayEvent = v.variant("type", [
  v.object({ type: v.literal("snapshot"), at: Time, locks: v.array(Status) }),
  v.object({ type: v.literal("removed"), at: Time, serial: v.string() }),
  v.looseObject({
    type: v.picklist([
      "added",
      "changed",
      "connection",
      "state",
      "door",
      "battery",
      "charging",
      "accessory-battery",
      "log-waiting",
      "move",
    ]),
    at: Time,
    serial: v.string(),
    status: Status,
  }),
]);
export type GatewayEvent = v.InferOutput<typeof GatewayEvent>;

export const HistoryEntry = v.object({
  id: v.number(),
  at: Time,
  serial: v.string(),
  kind: v.picklist(["move", "refusal", "event"]),
  what: v.string(),
  by: v.nullable(v.string()),
  whoName: noted(v.nullable(v.string()), "The name of the user, PIN or fingerprint that the lock reported, if known."),
  outcome: noted(v.nullable(v.string()), "`done` or a problem's code; null for an event."),
});

const Reach = v.object({
  actions: v.array(v.picklist(KNOWN_ACTIONS)),
  locks: noted(v.nullable(v.array(v.string())), "Serials, or null for every lock."),
  expiresAt: v.nullable(Time),
});

const Limits = v.object({
  startsAt: v.nullable(Time),
  hours: noted(v.nullable(v.string()), "As `Mon-Fri 09:00-17:00; Sat 22:00-02:00`."),
  timeZone: v.nullable(v.string()),
  usesLeft: noted(v.nullable(v.number()), "Unlocks, opens and pulls. Null if they are not counted."),
  access: v.object({
    refusal: noted(v.nullable(v.picklist([...LIMIT_CODES, "expired"])), "Why an unlock would be refused now."),
    message: noted(v.nullable(v.string()), "That refusal, in words for the holder."),
    nextAt: noted(v.nullable(Time), "When the holder is next admitted."),
    until: noted(v.nullable(Time), "Until when the holder is admitted."),
  }),
});

export const Rights = v.object({ ...Reach.entries, ...Limits.entries });
export type Rights = v.InferOutput<typeof Rights>;

export const Caller = v.object({ name: v.string(), ...Reach.entries, ...v.partial(Limits).entries });

export const NewSession = v.object({ token: noted(v.string(), "To be sent as a Bearer token.") });

export const Health = v.object({ status: v.literal("ok") });

export const ProblemDocument = v.object({
  type: v.string(),
  title: v.string(),
  status: v.number(),
  detail: v.string(),
  code: v.picklist(Object.keys(PROBLEMS)),
});

export const MoveBody = v.strictObject({
  timeoutMs: v.optional(noted(whole(100, MAX_MOVE_MS), "The move's deadline. Default 30,000.")),
}, "is not known: the body is a JSON object that may have timeoutMs");

export const MoveHeaders = v.object({
  "Idempotency-Key": v.optional(noted(
    v.pipe(v.string(), v.regex(/^[ -~]{1,255}$/, "must be 1 to 255 printable ASCII characters")),
    "For 24 hours, the same key gets the same answer and no second move.",
  )),
});

export const EventHeaders = v.object({
  "Last-Event-ID": v.optional(noted(v.string(), "Resumes after this event, or else begins with a snapshot.")),
});

export const HistoryQuery = v.object({
  limit: v.optional(noted(wholeInText(1, 1000), "How many entries. Default 100.")),
  before: v.optional(noted(wholeInText(1, Number.MAX_SAFE_INTEGER), "Only entries with a lower id.")),
});
