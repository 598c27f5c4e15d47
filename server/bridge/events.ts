import type { EnrolledLock } from "../../home/mod.ts";
import type { LockEvent, LockStatus } from "../../lock/mod.ts";
import type { Fleet } from "../core/fleet.ts";
import type { RideOut } from "../core/ride_out.ts";
import { device, flag, position } from "./objects.ts";
import type { BridgeEvent } from "./receiver.ts";

const CHARGING_EVENTS = {
  started: "device-battery-start-charging",
  stopped: "device-battery-stop-charging",
  full: "device-battery-fully-charged",
};
const STATUS = "lock-status-changed";
const CONNECTION = "device-connection-changed";
const BATTERY = "device-battery-level-changed";

type Data = BridgeEvent["data"];

/** The events that together tell a status, each with its data, or with null when there is nothing to tell. */
function readings(status: LockStatus): [event: string, data: Data | null][] {
  const { level } = status.battery;
  return [
    [CONNECTION, { isConnected: flag(status.connected) }],
    [STATUS, position(status)],
    [BATTERY, level === null ? null : { batteryLevel: level }],
  ];
}

/** Puts what happens to the locks into the Bridge's eight events. */
export class Events {
  readonly #fleet: Fleet;
  readonly #rideOut: RideOut;
  readonly #send: (event: BridgeEvent) => void;
  /** The data last sent, as JSON, by serial and event. */
  readonly #told = new Map<string, string>();
  /** The locks that receivers have heard of. */
  readonly #devices = new Map<string, EnrolledLock>();
  readonly #statusesSent = new Map<string, number>();

  constructor(fleet: Fleet, rideOut: RideOut, send: (event: BridgeEvent) => void) {
    this.#fleet = fleet;
    this.#rideOut = rideOut;
    this.#send = send;
  }

  observe(event: LockEvent): void {
    if (event.type === "charging") this.#emit(event.status.serial, CHARGING_EVENTS[event.phase], {});
    this.tell(event.status);
  }

  /** Tells what differs from before. So a lost link is also state 9, for clients that ignore the connection. */
  tell(status: LockStatus): void {
    const { serial } = status;
    for (const [name, data] of readings(status)) {
      if (data && JSON.stringify(data) !== this.#told.get(`${serial} ${name}`)) this.#emit(serial, name, data);
    }
  }

  /** A lock that is served no more must not stay "locked" in a client that does not poll. */
  removed(serial: string): void {
    this.#emit(serial, CONNECTION, { isConnected: 0 });
    this.#emit(serial, STATUS, position({ state: "unknown", jammed: false, door: null }));
    this.#devices.delete(serial);
  }

  cloudChanged(reachable: boolean): void {
    this.#send(stamped("backend-connection-changed", { isConnected: flag(reachable) }));
  }

  settingsChanged(serial: string): void {
    this.#emit(serial, "device-settings-changed", {});
  }

  /** Homebridge takes no further command until it hears a status. Call the result when the command has ended. */
  owingStatus(serial: string): () => void {
    const before = this.#statusesSent.get(serial);
    return () => {
      const served = this.#fleet.get(serial);
      if (!served || this.#statusesSent.get(serial) !== before) return;
      this.#emit(serial, STATUS, position(this.#rideOut.statusOf(served)));
    };
  }

  /** How every lock stands now, for a receiver that missed something. */
  present(): BridgeEvent[] {
    return this.#fleet.list().flatMap((served) =>
      readings(this.#rideOut.statusOf(served))
        .flatMap(([name, data]) => data ? [stamped(name, { ...device(served.enrolled), ...data })] : [])
    );
  }

  #emit(serial: string, name: string, data: Data): void {
    const enrolled = this.#fleet.get(serial)?.enrolled ?? this.#devices.get(serial);
    if (!enrolled) return;
    this.#devices.set(serial, enrolled);
    this.#told.set(`${serial} ${name}`, JSON.stringify(data));
    if (name === STATUS) this.#statusesSent.set(serial, (this.#statusesSent.get(serial) ?? 0) + 1);
    this.#send(stamped(name, { ...device(enrolled), ...data }));
  }
}

function stamped(event: string, data: Data): BridgeEvent {
  return { event, timestamp: new Date().toISOString(), data };
}
