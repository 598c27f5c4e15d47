// What the API takes and gives. Requests are validated by these, and /openapi.json is made from them.
import * as v from "valibot";
import { ACTIONS } from "./access/grant.ts";
import { PROBLEMS } from "./problem.ts";

export const MAX_MOVE_MS = 120_000;

function noted<S extends v.GenericSchema>(schema: S, note: string) {
  return v.pipe(schema, v.description(note));
}

function whole(min: number, max: number) {
  const message = `must be a whole number from ${min} to ${max}`;
  return v.pipe(v.number(message), v.integer(message), v.minValue(min, message), v.maxValue(max, message));
}

function wholeInText(min: number, max: number) {
  return v.pipe(v.string(), v.transform((text) => /^\d+$/.test(text) ? Number(text) : NaN), whole(min, max));
}

const Time = v.pipe(v.string(), v.isoTimestamp());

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
export type Status = v.InferOutput<typeof Status>;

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
  outcome: noted(v.nullable(v.string()), "`done` or a problem's code; null for an event."),
});

export const Caller = v.object({
  name: v.string(),
  actions: v.array(v.picklist(ACTIONS)),
  locks: noted(v.nullable(v.array(v.string())), "Serials, or null for every lock."),
  expiresAt: v.nullable(Time),
});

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
