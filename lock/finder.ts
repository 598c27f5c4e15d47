import type { Advert, Radio } from "../ble/mod.ts";
import { Scope } from "../internal/wait.ts";
import { SERVICE } from "./channel.ts";
import { advertisedSerial } from "./serial.ts";

/** How long the remembered address has to show itself before locks known only by name are tried. */
const HEAD_START_MS = 1500;
/** The silence after which the remembered address is tried unheard. */
const UNHEARD_AFTER_MS = 2000;

/** A device that advertises as a Tedee lock. */
export interface Sighting {
  /** Its Bluetooth address. */
  readonly address: string;
  /** Its advertised name, or null. */
  readonly name: string | null;
  /** In dBm, or null. */
  readonly rssi: number | null;
  /** The serial that it claims, or null where the driver cannot see it. */
  readonly serial: string | null;
}

/** The lock in an advert, or null for any other device. Nothing in an advert is proof. */
export function sightingOf({ address, name, rssi, services }: Advert): Sighting | null {
  const serial = advertisedSerial(services);
  const isLock = serial !== null || services.includes(SERVICE) || /^(Lock|GO)-/i.test(name ?? "");
  return isLock ? { address, name, rssi, serial } : null;
}

export interface Candidate {
  readonly address: string;
  readonly rssi: number | null;
  /** Why it may be ours: its serial, its remembered address, being a lock at all, or a remembered address unheard. */
  readonly clue: "serial" | "address" | "name" | "unheard";
}

export interface Wanted {
  readonly serial: string;
  readonly remembered: string | null;
  /** Whether a dead process may have left a link, which keeps the lock from advertising. */
  readonly tryUnheard: boolean;
  /** How long others get to show up before this device is tried. Infinity rules it out. */
  handicapMs(candidate: Candidate): number;
}

/** Scans until the likeliest device is known. Gives null after `limitMs`. */
export async function findCandidate(
  radio: Radio,
  wanted: Wanted,
  limitMs: number,
  signal: AbortSignal,
): Promise<Candidate | null> {
  const started = performance.now();
  const { promise, resolve, reject } = Promise.withResolvers<Candidate | null>();
  let dueMs = limitMs;
  let timer = setTimeout(resolve, limitMs, null);

  const offer = (candidate: Candidate, afterMs: number): void => {
    const candidateDueMs = afterMs + wanted.handicapMs(candidate);
    if (candidateDueMs >= dueMs) return;
    dueMs = candidateDueMs;
    clearTimeout(timer);
    const waitMs = dueMs - (performance.now() - started);
    if (waitMs <= 0) resolve(candidate);
    else timer = setTimeout(resolve, waitMs, candidate);
  };

  const onAdvert = (advert: Advert): void => {
    const { address, rssi } = advert;
    const sighting = sightingOf(advert);
    if (sighting?.serial) {
      if (sighting.serial === wanted.serial) offer({ address, rssi, clue: "serial" }, 0);
    } else if (address === wanted.remembered) offer({ address, rssi, clue: "address" }, 0);
    else if (sighting) offer({ address, rssi, clue: "name" }, wanted.remembered === null ? 0 : HEAD_START_MS);
  };

  using scan = new Scope(signal);
  try {
    if (wanted.tryUnheard && wanted.remembered !== null) {
      offer({ address: wanted.remembered, rssi: null, clue: "unheard" }, UNHEARD_AFTER_MS);
    }
    radio.scan((advert) => scan.signal.aborted || onAdvert(advert), scan).then(() => reject(signal.reason), reject);
    return await promise;
  } finally {
    clearTimeout(timer);
    scan.abort();
  }
}
