import type { Certificate } from "../cloud/mod.ts";
import { toHex } from "../internal/bytes.ts";
import type { CertificateTimes } from "./clock.ts";
import type { Database } from "./database.ts";
import { type AddressWrite, type CertificateWrite, lockSlot } from "./deferred_writes.ts";
import { type DeviceKey, isInToken } from "./device_key.ts";
import type { EnrolledLock } from "./types.ts";
import type { WriteBehind } from "./write_behind.ts";

export interface Device {
  readonly privateKey: DeviceKey;
  readonly mobileId: string | null;
}

export type LockIdentity = Omit<EnrolledLock, "certificateExpiresAt">;

export interface StoredLock extends LockIdentity {
  readonly publicKey: Uint8Array;
  readonly certificate: Uint8Array;
  readonly fetchedAt: number;
  readonly expiresAt: number;
  readonly address: string | null;
}

/** This device and its locks, as stored, with the certificates and addresses that the disk has not taken yet. */
export class Enrolment {
  constructor(private readonly database: Database, private readonly queue: WriteBehind) {}

  device(): Device | undefined {
    const sql = "SELECT private_key AS pkcs8, token, mobile_id AS mobileId FROM device";
    const row = this.database.get<{ pkcs8: Uint8Array | null; token: string; mobileId: string | null }>(sql);
    return row && { privateKey: row.pkcs8 ?? JSON.parse(row.token), mobileId: row.mobileId };
  }

  saveDevice({ privateKey, mobileId }: Device): void {
    const [pkcs8, token] = isInToken(privateKey) ? [null, JSON.stringify(privateKey)] : [privateKey, null];
    const sql = "REPLACE INTO device (one, private_key, token, mobile_id) VALUES (1, ?, ?, ?)";
    this.database.run(sql, pkcs8, token, mobileId);
  }

  list(): EnrolledLock[] {
    const sql =
      "SELECT id, serial, name, type, expires_at AS expiresAt FROM locks ORDER BY name COLLATE NOCASE, serial";
    return this.database.all<LockIdentity & { expiresAt: number }>(sql)
      .map(({ expiresAt, ...lock }) => {
        const end = new Date(this.#unstored(lock)?.expiresAt ?? expiresAt);
        return { ...lock, certificateExpiresAt: end.toISOString() };
      });
  }

  lock(serial: string): StoredLock | undefined {
    const sql = `SELECT id, serial, name, type, public_key AS publicKey, certificate, fetched_at AS fetchedAt,
                 expires_at AS expiresAt, address FROM locks WHERE serial = ?`;
    const row = this.database.get<StoredLock>(sql, serial);
    const moved = this.queue.find<AddressWrite>(lockSlot("address", serial));
    const stored = row && moved ? { ...row, address: moved.address } : row;
    const newer = stored && this.#unstored(stored);
    if (!newer) return stored;
    const [publicKey, certificate] = [Uint8Array.fromHex(newer.publicKey), Uint8Array.fromHex(newer.certificate)];
    return { ...stored, publicKey, certificate, fetchedAt: newer.fetchedAt, expiresAt: newer.expiresAt };
  }

  newestCertificate(): CertificateTimes | undefined {
    const sql = "SELECT fetched_at AS fetchedAt, expires_at AS expiresAt FROM locks ORDER BY expires_at DESC";
    return this.database.get(sql);
  }

  /** Puts a renewed certificate to use at once, whether or not the disk takes it. */
  renewLock({ serial, id }: LockIdentity, mobileId: string, fetched: Certificate, fetchedAt: number): void {
    const [publicKey, certificate] = [toHex(fetched.devicePublicKey), toHex(fetched.certificate)];
    const expiresAt = +fetched.expiresAt;
    this.queue.add({ type: "certificate", serial, id, mobileId, publicKey, certificate, fetchedAt, expiresAt });
  }

  saveLock({ serial, id, name, type }: LockIdentity, fetched: Certificate, fetchedAt: number): void {
    const { devicePublicKey, certificate, expiresAt } = fetched;
    const columns = "id, name, type, public_key, certificate, fetched_at, expires_at";
    const sql = `INSERT INTO locks (serial, ${columns}) VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8)
                 ON CONFLICT DO UPDATE SET (${columns}) = (?2, ?3, ?4, ?5, ?6, ?7, ?8)`;
    this.database.run(sql, serial, id, name, type, devicePublicKey, certificate, fetchedAt, +expiresAt);
  }

  removeLock(serial: string): void {
    this.database.run("DELETE FROM locks WHERE serial = ?", serial);
  }

  saveAddresses(addresses: Iterable<readonly [serial: string, address: string]>): void {
    for (const [serial, address] of addresses) this.queue.add({ type: "address", serial, address });
  }

  serialAt(address: string): string | undefined {
    return this.database.get<{ serial: string }>("SELECT serial FROM locks WHERE address = ?", address)?.serial;
  }

  #unstored({ serial, id }: LockIdentity): CertificateWrite | undefined {
    const write = this.queue.find<CertificateWrite>(lockSlot("certificate", serial));
    return write?.id === id && write.mobileId === this.device()?.mobileId ? write : undefined;
  }
}
