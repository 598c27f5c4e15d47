import { authorizerFor } from "./authorizer.ts";
import { type Certificates, certificates, type SignedTime, signedTime } from "./certificates.ts";
import { baseUrl } from "./check.ts";
import type { Credential } from "./credential.ts";
import { type Devices, devices } from "./devices.ts";
import type { Fetch } from "./http.ts";
import { type Locks, locks } from "./locks.ts";
import { type Mobiles, mobiles } from "./mobiles.ts";
import { type CloudCallOptions, DEFAULT_TIMEOUT_MS, Transport } from "./transport.ts";

const DEFAULT_URL = "https://api.tedee.com/api/v37";

/** Options of {@linkcode TedeeCloud}. */
export interface CloudOptions {
  /** The API's base, version included. Plain HTTP is allowed on loopback only. Default: Tedee's v37. */
  readonly url?: string;
  /** The deadline of a call that sets none. Default 15,000. */
  readonly timeoutMs?: number;
  /** Told of each request's method, path, status and correlation id, and never of a secret. */
  readonly trace?: (line: string) => void;
  /** Replaces `fetch`, as for a proxy. */
  readonly fetch?: Fetch;
}

/** The Tedee cloud API. It stores nothing and reads no environment. Failures are `CloudError`s. */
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

  /** Checks the credential's form and the URL. Nothing is sent until the first call. */
  constructor(credential: Credential, options: CloudOptions = {}) {
    const { url = DEFAULT_URL, timeoutMs = DEFAULT_TIMEOUT_MS, trace, fetch = globalThis.fetch } = options;
    const authorizer = authorizerFor(credential, fetch);
    const transport = new Transport({ url: baseUrl("The cloud's URL", url), timeoutMs, trace, fetch, authorizer });
    this.#transport = transport;
    this.locks = locks(transport);
    this.devices = devices(transport);
    this.mobiles = mobiles(transport);
    this.certificates = certificates(transport);
  }

  /** The time, signed for a lock that has lost its clock. Needs `Device.Read`. */
  signedTime(options?: CloudCallOptions): Promise<SignedTime> {
    return signedTime(this.#transport, options);
  }
}
