import * as v from "valibot";
import { identifier, whole } from "./check.ts";
import type { CloudCallOptions } from "./deadline.ts";
import { bytes, date, int, maybe, type Schema } from "./fields.ts";
import type { Transport } from "./transport.ts";

/** What lets one registered device open one lock over Bluetooth, for ten days. */
export interface Certificate {
  /** Opaque; the lock checks it. */
  readonly certificate: Uint8Array;
  /** The lock's public key, by which it proves itself. */
  readonly devicePublicKey: Uint8Array;
  /** The registered device's public key, or null if the cloud left it out. */
  readonly mobilePublicKey: Uint8Array | null;
  /** When the certificate ends. */
  readonly expiresAt: Date;
}

/** A lock's revoked certificates. No public Bluetooth command delivers the list to the lock. */
export interface RevokedList {
  /** Goes up with each change. */
  readonly version: number;
  /** The last change. */
  readonly updatedAt: Date | null;
  /** The cloud's signature. */
  readonly signature: Uint8Array | null;
  /** The certificates, each with the time at which it would have ended. */
  readonly certificates: readonly { readonly id: number; readonly expiresAt: Date | null }[];
}

/** The time, signed by the cloud, for a lock that has lost its clock. Never use one twice. */
export interface SignedTime {
  /** Epoch milliseconds in 8 bytes. */
  readonly datetime: Uint8Array;
  /** Only the lock can check it. */
  readonly signature: Uint8Array;
}

/** Bluetooth certificates. They need `DeviceCertificate.Operate`. */
export interface Certificates {
  /** A certificate for a registered device and a lock. Ask again to renew it. */
  get(mobileId: string, deviceId: number, options?: CloudCallOptions): Promise<Certificate>;
  /** The revoked list, or null when `knownVersion` is current. */
  revoked(
    deviceId: number,
    options?: CloudCallOptions & { readonly knownVersion?: number },
  ): Promise<RevokedList | null>;
}

const PATH = "/my/devicecertificate";
const scope = "DeviceCertificate.Operate";

const certificate: Schema<Certificate> = v.pipe(
  v.object({ certificate: bytes, devicePublicKey: bytes, mobilePublicKey: maybe(bytes), expirationDate: date }),
  v.transform(({ expirationDate, ...rest }) => ({ ...rest, expiresAt: expirationDate })),
);

const revokedList: Schema<RevokedList> = v.pipe(
  v.object({
    version: int,
    lastUpdated: maybe(int),
    signature: maybe(bytes),
    // Strict, because a list with an entry missing would vouch for a revoked certificate.
    revokedCertificates: v.nullish(v.array(v.object({ certificateId: int, expirationDate: maybe(date) })), []),
  }),
  v.transform(({ version, lastUpdated, signature, revokedCertificates }) => ({
    version,
    updatedAt: lastUpdated === null ? null : new Date(lastUpdated * 1000),
    signature,
    certificates: revokedCertificates.map((one) => ({ id: one.certificateId, expiresAt: one.expirationDate })),
  })),
);

export function certificates(transport: Transport): Certificates {
  return {
    async get(mobileId, deviceId, options) {
      const query = { mobileId: identifier("The device's id", mobileId), deviceId: whole("The lock's id", deviceId) };
      return await transport.send({ path: `${PATH}/getformobile`, query, scope, result: certificate }, options);
    },
    async revoked(deviceId, { knownVersion = 0, ...options } = {}) {
      const query = { deviceId: whole("The lock's id", deviceId), version: whole("knownVersion", knownVersion) };
      const result = v.nullish(revokedList, null);
      return await transport.send({ path: `${PATH}/getrevokedformobile`, query, scope, result }, options);
    },
  };
}

export function signedTime(transport: Transport, options?: CloudCallOptions): Promise<SignedTime> {
  const result = v.object({ datetime: bytes, signature: bytes });
  return transport.send({ path: "/datetime/getsignedtime", scope: "Device.Read", result }, options);
}
