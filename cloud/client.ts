import { type Activity, activity, type ActivityOptions } from "./activity.ts";
import { TEDEE_API_URL } from "./audience.ts";
import { authorizerFor } from "./authorizer.ts";
import { type Certificates, certificates, type SignedTime, signedTime } from "./certificates.ts";
import { baseUrl } from "./check.ts";
import type { AccessToken, Credential } from "./credential.ts";
import { type CloudCallOptions, DEFAULT_TIMEOUT_MS } from "./deadline.ts";
import { type Devices, devices } from "./devices.ts";
import { fetchOnce } from "./fetch_once.ts";
import type { Fetch } from "./http.ts";
import { type Locks, locks } from "./locks.ts";
import { type Mobiles, mobiles } from "./mobiles.ts";
import { type PersonalKeys, personalKeys } from "./personal_keys.ts";
import { type Pins, pins } from "./pins.ts";
import { type Shares, shares } from "./shares.ts";
import { Transport } from "./transport.ts";

/** Options of {@linkcode TedeeCloud}. */
export interface CloudOptions {
  /** The API's base, version included. Plain HTTP is allowed on loopback only. Default: Tedee's v37. */
  readonly url?: string;
  /** The deadline of a call that sets none. Default 15,000. */
  readonly timeoutMs?: number;
  /** Told of each request's method, path, status and correlation id, and never of a secret. */
  readonly trace?: (line: string) => void;
  /** Replaces the way requests are sent. Default: {@linkcode fetchOnce}, which a wrapper should call. */
  readonly fetch?: Fetch;
}

/**
 * The Tedee cloud API. It stores nothing. Failures are `CloudError`s.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { TedeeCloud } from "@latchkey/tedee/cloud";
 * import { startSimulation } from "@latchkey/tedee/sim";
 *
 * await using simulation = await startSimulation({ locks: [{ moveMs: 10 }] });
 * const { personalKey, url } = simulation.cloud;
 *
 * const cloud = new TedeeCloud({ personalKey }, { url });
 * for (const lock of await cloud.locks.list()) {
 *   await cloud.locks.unlock(lock.id);
 *   for await (const entry of cloud.activity(lock.id)) assert.equal(entry.event, 33);
 * }
 * ```
 */
export class TedeeCloud {
  readonly #transport: Transport;
  /** Locks: their state, and moves through a Bridge. */
  readonly locks: Locks;
  /** Tedee's devices of every kind. */
  readonly devices: Devices;
  /** Phones and computers that are registered for Bluetooth. */
  readonly mobiles: Mobiles;
  /** Their certificates. */
  readonly certificates: Certificates;
  /** Personal access keys. */
  readonly personalKeys: PersonalKeys;
  /** Keypad PINs. */
  readonly pins: Pins;
  /** Other people's access. */
  readonly shares: Shares;

  /** Checks the credential's form and the URL. Nothing is sent until the first call. */
  constructor(credential: Credential | AccessToken, options: CloudOptions = {}) {
    const { timeoutMs = DEFAULT_TIMEOUT_MS, trace, fetch = fetchOnce } = options;
    const url = baseUrl("The cloud's URL", options.url ?? TEDEE_API_URL);
    const authorizer = authorizerFor(credential, url, fetch);
    const transport = new Transport({ url, timeoutMs, trace, fetch, authorizer });
    this.#transport = transport;
    this.locks = locks(transport);
    this.devices = devices(transport);
    this.mobiles = mobiles(transport);
    this.certificates = certificates(transport);
    this.personalKeys = personalKeys(transport);
    this.pins = pins(transport);
    this.shares = shares(transport);
  }

  /** A device's history, newest first, fetched 200 entries at a time as the loop goes. Needs `DeviceActivity.Read`. */
  activity(deviceId: number, options?: ActivityOptions): AsyncIterableIterator<Activity> {
    return activity(this.#transport, deviceId, options);
  }

  /** The time, signed for a lock that has lost its clock. Needs `Device.Read`. */
  signedTime(options?: CloudCallOptions): Promise<SignedTime> {
    return signedTime(this.#transport, options);
  }
}
