import { fromBase64, toBase64 } from "../../internal/bytes.ts";
import { type Account, lockOf, OWNER } from "./account.ts";
import { NO_CONTENT, ok, refuse, remove, type Route, textField } from "./route.ts";
import type { SimMobile } from "./types.ts";

/** Registered devices, certificates and signed time. */
export function enrolmentRoutes(account: Account): Route[] {
  const mobileOf = (id: string | null | undefined) =>
    account.mobiles.find((mobile) => mobile.id === id) ?? refuse(404, "Mobile not found.");
  const show = ({ id, name, operatingSystem }: SimMobile) => ({ id, userIdentity: OWNER.id, name, operatingSystem });
  const revoked: { certificateId: number; expirationDate: string }[] = [];

  return [
    ["GET /my/mobile", "Mobile.Read", () => ok(account.mobiles.map(show))],
    ["GET /my/mobile/*", "Mobile.Read", ({ params }) => ok(show(mobileOf(params[0])))],
    ["POST /my/mobile", "Mobile.ReadWrite", ({ body }) => {
      const { operatingSystem } = body;
      const publicKey = textField(body, "publicKey");
      if (!/^B[A-P][A-Za-z0-9+/]{85}=$/.test(publicKey)) refuse(400, "publicKey is not an uncompressed point.");
      if (typeof operatingSystem !== "number") refuse(400, "operatingSystem is required.");
      const id = crypto.randomUUID();
      account.mobiles.push({ id, name: textField(body, "name"), operatingSystem, publicKey: fromBase64(publicKey) });
      return ok({ id }, 201);
    }],
    ["DELETE /my/mobile/*", "Mobile.ReadWrite", ({ params }) => {
      const mobile = mobileOf(params[0]);
      const expirationDate = new Date(Date.now() + account.certificateLifeMs).toISOString();
      revoked.push({ certificateId: revoked.length + 1, expirationDate });
      return remove(account.mobiles, mobile);
    }],
    ["GET /my/devicecertificate/getformobile", "DeviceCertificate.Operate", ({ query }) => {
      const clientKey = mobileOf(query.get("mobileid")).publicKey;
      const lock = lockOf(account, query.get("deviceid"));
      const expiresAt = Date.now() + account.certificateLifeMs;
      return ok({
        certificate: toBase64(account.authority.issue({ serial: lock.serial, clientKey, expiresAt })),
        expirationDate: new Date(expiresAt).toISOString(),
        devicePublicKey: toBase64(lock.publicKey),
        mobilePublicKey: toBase64(clientKey),
      });
    }],
    ["GET /my/devicecertificate/getrevokedformobile", "DeviceCertificate.Operate", ({ query }) => {
      const deviceId = lockOf(account, query.get("deviceid")).id;
      const version = revoked.length + 1;
      if (query.get("version") === String(version)) return NO_CONTENT;
      const lastUpdated = Math.floor(Date.now() / 1000);
      // What the real signature covers is not public.
      const signature = toBase64(crypto.getRandomValues(new Uint8Array(70)));
      return ok({ deviceId, version, lastUpdated, signature, revokedCertificates: revoked });
    }],
    ["GET /datetime/getsignedtime", "Device.Read", () => {
      const { datetime, signature } = account.authority.signTime(Date.now());
      return ok({ datetime: toBase64(datetime), signature: toBase64(signature) });
    }],
  ];
}
