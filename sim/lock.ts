import { generateKeyPairSync, sign } from "node:crypto";
import { readUint, toHex } from "../internal/bytes.ts";
import type { LockCredentials, LockSettings } from "../lock/mod.ts";
import type { CryptoProvider, Signer } from "../ptls/mod.ts";
import { SimAuthority } from "./authority.ts";
import { countDown, type SimFaults } from "./faults.ts";
import { Firmware, State } from "./firmware.ts";
import { Endpoint, type EndpointHost, type SimPeer } from "./endpoint.ts";

const SLOTS = 3;
const REMEMBERED_COMMANDS = 1000;
const CERTIFICATE_LIFE_MS = 10 * 86_400_000;

const SETTINGS: LockSettings = {
  revision: 1,
  autoLock: false,
  autoLockDelay: 60,
  implicitAutoLock: false,
  implicitAutoLockDelay: 5,
  pullSpring: true,
  pullDuration: 2,
  autoPull: false,
  postponedLock: false,
  postponedLockDelay: 5,
  buttonLock: true,
  buttonUnlock: true,
};

/** Options of a {@linkcode SimLock}. */
export interface SimLockOptions {
  /** Whose certificates it trusts. Default: an authority of its own. */
  readonly authority?: SimAuthority;
  /** Its id in the cloud. */
  readonly id?: number;
  /** With the dash. */
  readonly serial?: string;
  /** Default "Front door". */
  readonly name?: string;
  /** The cloud's device type. Default 2, a PRO. */
  readonly type?: number;
  /** The number of its first state. Default 6, locked. */
  readonly state?: number;
  /** The number of its door's state. Default 0, no sensor. */
  readonly door?: number;
  /** How long the bolt takes. Default 3,000. */
  readonly moveMs?: number;
  /** How long the latch is held. Default: two thirds of `moveMs`. */
  readonly pullMs?: number;
  /** The longest frame that it takes. Default 244. */
  readonly mtu?: number;
  /** Its signal in dBm. Default -60. */
  readonly rssi?: number;
  /** By default the spring is on and auto-pull is off. */
  readonly settings?: Partial<LockSettings>;
  /** Faults to start with. */
  readonly faults?: SimFaults;
  /** For its side of PTLS. Default: WebCrypto. */
  readonly provider?: CryptoProvider;
  /** Its own clock, in epoch milliseconds. Default: this machine's. */
  readonly now?: () => number;
}

/** A lock that runs the lock side of PTLS, checks certificates and takes time to move. Its numbers are the wire's. */
export class SimLock {
  /** Whose certificates and times it trusts. */
  readonly authority: SimAuthority;
  /** Its id in the cloud. */
  id: number;
  /** With the dash. */
  readonly serial: string;
  /** Its name in the cloud. */
  name: string;
  /** The cloud's device type. */
  readonly type: number;
  /** Its long-term key, as an uncompressed point. */
  readonly publicKey: Uint8Array;
  /** Its Bluetooth address. */
  address: string = randomAddress();
  /** In dBm. */
  rssi: number;
  /** 2 is unlocked and 6 is locked. Setting it sends no event. */
  state: number;
  /** 1 after a jam, 2 after a motor time-out. */
  status = 0;
  /** 0 is no sensor, 2 is open and 3 is closed. */
  door: number;
  /** A percentage, or 255. */
  battery = 83;
  /** Whether it is on the charger. */
  charging = false;
  /** Its settings. */
  settings: LockSettings;
  /** What goes wrong. */
  faults: SimFaults;
  /** How often the latch was pulled. */
  pulls = 0;
  /** The last 1,000 runs of the motor. */
  readonly moves: ("lock" | "unlock" | "pull")[] = [];
  /** The last 1,000 commands that came in a session, in hex. */
  readonly commands: string[] = [];
  /** Certificates that it refuses although they are valid. */
  readonly revoked: Uint8Array[] = [];
  /** Links so far and the most at one time, certificates shown to it, sessions begun and times set. */
  readonly counts: Record<"links" | "mostLinks" | "certificates" | "sessions" | "times", number> = {
    links: 0,
    mostLinks: 0,
    certificates: 0,
    sessions: 0,
    times: 0,
  };

  readonly #endpoints = new Set<Endpoint>();
  readonly #firmware: Firmware;
  readonly #host: EndpointHost;
  readonly #now: () => number;
  #lastTime = 0;

  /** Makes a lock with a new key. */
  constructor(options: SimLockOptions = {}) {
    const { moveMs = 3000, pullMs = moveMs * 2 / 3, mtu = 244, provider, now = () => Date.now() } = options;
    const key = newKey();
    this.authority = options.authority ?? new SimAuthority();
    this.id = options.id ?? 35800;
    this.serial = options.serial ?? "24310217-004711";
    this.name = options.name ?? "Front door";
    this.type = options.type ?? 2;
    this.publicKey = key.publicKey;
    this.rssi = options.rssi ?? -60;
    this.state = options.state ?? State.locked;
    this.door = options.door ?? 0;
    this.settings = { ...SETTINGS, ...options.settings };
    this.faults = { ...options.faults };
    this.#now = now;
    this.#firmware = new Firmware(this, { moveMs, pullMs, now });
    this.#host = {
      lock: this,
      provider,
      mtu,
      now,
      signer: () => this.faults.impostor ? newKey().signer : key.signer,
      setTime: (datetime, signature) => this.#setTime(datetime, signature),
      run: (command) => {
        if (this.commands.push(toHex(command)) > REMEMBERED_COMMANDS) this.commands.shift();
        return this.#firmware.run(command);
      },
    };
  }

  /** How many of its three slots are in use. */
  get links(): number {
    return this.#endpoints.size;
  }

  /** A device key and a certificate for `createLock`, with no cloud. */
  enrol(): LockCredentials {
    const { publicKey: clientKey, signer } = newKey();
    const issue = () => {
      const expiresAt = this.#now() + CERTIFICATE_LIFE_MS;
      const certificate = this.authority.issue({ serial: this.serial, clientKey, expiresAt });
      return { lockPublicKey: this.publicKey, signer, certificate, expiresAt: new Date(expiresAt).toISOString() };
    };
    let identity = issue();
    return {
      identity: () => identity,
      renew: () => Promise.resolve(void (identity = issue())),
      signedTime: () => Promise.resolve(this.authority.signTime(this.#now())),
    };
  }

  /** Takes a link, for a radio of your own. Gives null when no slot is free. */
  attach(peer: SimPeer): { write(characteristic: string, frame: Uint8Array): void; close(): void } | null {
    if (this.#endpoints.size === SLOTS) return null;
    const endpoint = new Endpoint(this.#host, peer);
    this.#endpoints.add(endpoint);
    this.counts.links++;
    this.counts.mostLinks = Math.max(this.counts.mostLinks, this.#endpoints.size);
    return {
      write: (characteristic, frame) => endpoint.write(characteristic, frame),
      close: () => {
        this.#endpoints.delete(endpoint);
        endpoint.close();
      },
    };
  }

  /** Runs a command as another client, such as a Bridge, would. Gives its result byte. */
  operate(command: Uint8Array): number {
    return this.#firmware.run(command)[0]!;
  }

  /** Somebody turns the knob, to the state with this number. */
  turnByHand(state: number): void {
    this.#firmware.turnByHand(state);
  }

  /** Auto-lock throws the bolt, if the door is unlocked and the motor is at rest. */
  autoLock(): void {
    this.#firmware.autoLock();
  }

  /** The door opens or shuts. */
  setDoor(door: number): void {
    this.door = door;
    this.#firmware.report(this.state, this.status, 0x10);
  }

  /** The battery changes. */
  setBattery(level: number, charging = this.charging): void {
    const code = charging === this.charging ? 0xa0 : charging ? 0xbc : 0xbd;
    [this.battery, this.charging] = [level, charging];
    this.emit(Uint8Array.of(code, level, Number(charging)));
  }

  /** Sends any event in every session. */
  emit(event: Uint8Array): void {
    for (const endpoint of this.#endpoints) endpoint.emit(event);
  }

  /** Uses up this many of each session's counters, with events that say nothing. */
  spendCounters(count: number): void {
    for (let spent = 0; spent < count; spent++) this.emit(Uint8Array.of(0xe2));
  }

  /** Sends an alert on every link. Any but 0 ends its session. */
  alert(code: number): void {
    for (const endpoint of this.#endpoints) endpoint.alert(code);
  }

  /** Ends every link. */
  dropLinks(): void {
    for (const endpoint of this.#endpoints) endpoint.peer.drop();
  }

  /** Stops the motor, ends every link, and comes back at a new address. */
  restart(): void {
    if (this.#firmware.running) this.state = State.partlyOpen;
    this.#firmware.stop();
    this.dropLinks();
    this.address = randomAddress();
  }

  /** Reports the update, and goes off the air. Call the result to bring it back, with its position lost. */
  updateFirmware(): () => void {
    this.#firmware.stop();
    this.#firmware.report(State.updating);
    const leaving = setTimeout(() => (this.faults.away = true, this.restart()), 1000);
    return () => {
      clearTimeout(leaving);
      this.restart();
      [this.state, this.faults.away] = [State.positionLost, false];
    };
  }

  #setTime(datetime: Uint8Array, signature: Uint8Array): boolean {
    const time = readUint(datetime);
    if (!this.authority.checkTime(datetime, signature) || time <= this.#lastTime) return false;
    this.#lastTime = time;
    if (countDown(this.faults, "refuseTimes")) return false;
    this.counts.times++;
    this.faults.clockLost = false;
    return true;
  }
}

function newKey(): { publicKey: Uint8Array; signer: Signer } {
  const { publicKey, privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  return {
    publicKey: new Uint8Array(publicKey.export({ type: "spki", format: "der" }).subarray(-65)),
    signer: { sign: (data) => new Uint8Array(sign("sha256", data, privateKey)) },
  };
}

function randomAddress(): string {
  return toHex(crypto.getRandomValues(new Uint8Array(6))).toUpperCase().replace(/..(?!$)/g, "$&:");
}
