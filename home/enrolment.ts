import type { Certificate } from "../cloud/mod.ts";
import type { Database } from "./database.ts";
import type { EnrolledLock } from "./types.ts";

export interface Device {
  /** PKCS#8. */
  readonly privateKey: Uint8Array;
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

/** This device and its locks, as stored. */
export class Enrolment {
  constructor(private readonly database: Database) {}

  device(): Device | undefined {
    return this.database.get("SELECT private_key AS privateKey, mobile_id AS mobileId FROM device");
  }

  saveDevice({ privateKey, mobileId }: Device): void {
    this.database.run("REPLACE INTO device VALUES (1, ?, ?)", privateKey, mobileId);
  }

  list(): EnrolledLock[] {
    const sql =
      "SELECT id, serial, name, type, expires_at AS expiresAt FROM locks ORDER BY name COLLATE NOCASE, serial";
    return this.database.all<LockIdentity & { expiresAt: number }>(sql)
      .map(({ expiresAt, ...lock }) => ({ ...lock, certificateExpiresAt: new Date(expiresAt).toISOString() }));
  }

  lock(serial: string): StoredLock | undefined {
    const sql = `SELECT id, serial, name, type, public_key AS publicKey, certificate, fetched_at AS fetchedAt,
                 expires_at AS expiresAt, address FROM locks WHERE serial = ?`;
    return this.database.get(sql, serial);
  }

  saveLock({ serial, id, name, type }: LockIdentity, { devicePublicKey, certificate, expiresAt }: Certificate): void {
    const sql = "REPLACE INTO locks VALUES (?, ?, ?, ?, ?, ?, ?, ?, (SELECT address FROM locks WHERE serial = ?))";
    this.database.run(sql, serial, id, name, type, devicePublicKey, certificate, Date.now(), +expiresAt, serial);
  }

  removeLock(serial: string): void {
    this.database.run("DELETE FROM locks WHERE serial = ?", serial);
  }

  saveAddresses(addresses: Iterable<readonly [serial: string, address: string]>): void {
    this.database.transaction(() => {
      for (const [serial, address] of addresses) {
        this.database.run("UPDATE locks SET address = ? WHERE serial = ?", address, serial);
      }
    });
  }

  serialAt(address: string): string | undefined {
    return this.database.get<{ serial: string }>("SELECT serial FROM locks WHERE address = ?", address)?.serial;
  }
}
