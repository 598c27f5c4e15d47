import { VERSION } from "../../internal/version.ts";
import type { EnrolledLock } from "../../home/mod.ts";
import type { LockEvent, LockState, LockStatus } from "../../lock/mod.ts";
import type { MqttAction } from "./options.ts";
import type { Reading, Topics } from "./topics.ts";

/** Home Assistant's word for "not known". */
const NONE = "None";
const GO = 4;
const MODELS: Readonly<Record<number, string>> = { 2: "PRO", [GO]: "GO" };

const STATES: Readonly<Record<LockState, string>> = {
  "locked": "LOCKED",
  "unlocked": "UNLOCKED",
  "partly-open": "UNLOCKED",
  "locking": "LOCKING",
  "unlocking": "UNLOCKING",
  "pulling": "OPENING",
  "pulled": "OPEN",
  "uncalibrated": NONE,
  "calibrating": NONE,
  "updating": NONE,
  "unknown": NONE,
};

const EVENT_TYPES = ["locked", "unlocked", "half_locked", "opened", "jammed", "move_failed"] as const;

const ARRIVALS: Readonly<Partial<Record<LockState, Activity["event_type"]>>> = {
  "locked": "locked",
  "unlocked": "unlocked",
  "partly-open": "half_locked",
  "pulled": "opened",
};

/** A message of the activity entity. Its other members become attributes. */
export interface Activity {
  readonly event_type: typeof EVENT_TYPES[number];
  readonly [attribute: string]: string | number | null;
}

export interface DiscoveryOptions {
  readonly topics: Topics;
  readonly gateway: string;
  readonly allow: readonly MqttAction[];
  readonly firmware?: string;
}

/** The message from which Home Assistant makes a lock's device and entities. */
export function discovery({ serial, name, type }: EnrolledLock, options: DiscoveryOptions): Record<string, unknown> {
  const { topics, gateway, allow, firmware } = options;
  const gatewayOnline = { topic: topics.gateway(gateway) };
  const diagnostic = { entity_category: "diagnostic" };
  const measured = { state_class: "measurement", ...diagnostic };
  // These two matter most when the lock is away, so they do not go with its link.
  const linkless = { availability: [gatewayOnline] };
  const entity = (key: string, platform: string, leaf: Reading | "event", more: Record<string, unknown>) => ({
    [key]: { platform, unique_id: `latchkey_${serial}_${key}`, state_topic: topics.lock(serial, leaf), ...more },
  });
  return {
    device: {
      identifiers: [`latchkey_${serial}`],
      name,
      manufacturer: "Tedee",
      model: MODELS[type] ?? "Lock",
      serial_number: serial,
      sw_version: firmware,
    },
    origin: { name: "Latchkey", sw_version: VERSION },
    availability: [gatewayOnline, { topic: topics.lock(serial, "availability") }],
    availability_mode: "all",
    components: {
      ...entity("lock", "lock", "state", {
        name: null,
        command_topic: topics.lock(serial, "set"),
        payload_open: allow.includes("open") ? "OPEN" : undefined,
      }),
      ...entity("battery", "sensor", "battery", { device_class: "battery", unit_of_measurement: "%", ...measured }),
      ...(type !== GO &&
        entity("charging", "binary_sensor", "charging", { device_class: "battery_charging", ...diagnostic })),
      ...entity("door", "binary_sensor", "door", { device_class: "door" }),
      ...entity("half_locked", "binary_sensor", "half_locked", { name: "Half locked" }),
      ...entity("signal", "sensor", "signal", {
        device_class: "signal_strength",
        unit_of_measurement: "dBm",
        ...measured,
      }),
      ...entity("certificate", "sensor", "certificate", {
        name: "Certificate expiry",
        device_class: "timestamp",
        ...diagnostic,
        ...linkless,
      }),
      ...entity("activity", "event", "event", { name: "Activity", event_types: EVENT_TYPES, ...linkless }),
    },
  };
}

/** What each of a lock's retained topics should hold. */
export function readings(enrolled: EnrolledLock, status: LockStatus): Record<Reading, string> {
  const { connected, state, jammed, door, battery, rssi } = status;
  const onOff = (known: boolean, on: boolean) => known ? on ? "ON" : "OFF" : NONE;
  return {
    state: jammed && connected ? "JAMMED" : STATES[state],
    battery: String(battery.level ?? NONE),
    charging: onOff(connected, battery.charging),
    door: onOff(door !== null, door === "open"),
    half_locked: onOff(STATES[state] !== NONE && !jammed, state === "partly-open"),
    signal: String(rssi ?? NONE),
    certificate: enrolled.certificateExpiresAt,
    availability: connected ? "online" : "offline",
  };
}

/** The activity that an event stands for, if any. `before` is the state that the lock last reported. */
export function activity(event: LockEvent, before: LockState, userName?: string | null): Activity | undefined {
  if (event.type === "move" && event.outcome !== "done") {
    return { event_type: "move_failed", move: event.move, by: event.by, reason: event.outcome, message: event.message };
  }
  // A first reading is no news: after a restart it would fire automations for something long past.
  if (event.type !== "state" || event.initial) return undefined;
  const springReturned = event.state === "unlocked" && (before === "pulling" || before === "pulled");
  const type = event.jammed ? "jammed" : springReturned || event.state === before ? undefined : ARRIVALS[event.state];
  const who = { user: event.who?.id ?? null, user_kind: event.who?.kind ?? null };
  return type && { event_type: type, trigger: event.trigger, ...who, ...userName ? { user_name: userName } : {} };
}
