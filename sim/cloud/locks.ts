import { type Account, isBridged, lockOf, OWNER } from "./account.ts";
import { type ApiRequest, ok, refuse, type Route, zoneless } from "./route.ts";
import { LockRecords } from "./lock_records.ts";
import type { BridgedLock } from "./types.ts";

const BRIDGE = { id: 900, name: "Bridge", serialNumber: "24310117-000900", type: 1 };
const KEYPADS = [3, 10];
const MOVING = [4, 5, 8];
/** Results that the real cloud turns into a success: not calibrated, and no spring. */
const SILENT_RESULTS = [5, 8];
const OPERATIONS = {
  lock: { type: 0, opcode: 0x50, event: 32 },
  unlock: { type: 1, opcode: 0x51, event: 33 },
  pull: { type: 2, opcode: 0x52, event: 51 },
};
const MAX_OPERATIONS = 1000;

/** Devices, their state, and moves through a Bridge. */
export function lockRoutes(account: Account): Route[] {
  const changes = new WeakMap<BridgedLock, { mark: string; at: number }>();
  const records = new LockRecords(account);
  const operations = new Map<string, { lock: BridgedLock; type: number; refusal: number | null }>();

  /** A change is dated when it is first seen. Counting moves catches a pull that came and went between two looks. */
  function changedAt(lock: BridgedLock): string {
    const mark = `${lock.state} ${lock.status} ${lock.moves.length}`;
    let change = changes.get(lock);
    if (change?.mark !== mark) changes.set(lock, change = { mark, at: Math.max(Date.now(), (change?.at ?? 0) + 1) });
    return zoneless(change.at);
  }

  const sync = (lock: BridgedLock) => ({
    id: lock.id,
    revision: records.of(lock).revision,
    isConnected: account.faults.noBridge ? null : isBridged(account),
    deviceState: !isBridged(account) ? null : {
      state: lock.state,
      doorState: lock.door,
      batteryLevel: lock.battery,
      isCharging: lock.charging,
      stateChangeResult: lock.status,
      lastStateChangedDate: changedAt(lock),
    },
  });

  const accessoriesOf = (lock: BridgedLock) =>
    account.accessories.filter(({ lockId }) => lockId === lock.id).map(({ id, type }) => ({ id, deviceType: type }));

  const details = (lock: BridgedLock, { query }: ApiRequest) => ({
    ...device({ id: lock.id, name: lock.name, serialNumber: lock.serial, type: lock.type }),
    ...sync(lock),
    connectedToId: account.faults.noBridge ? null : BRIDGE.id,
    ...records.of(lock),
    ...(query.get("includeaccessories") === "true" && { accessories: accessoriesOf(lock) }),
  });

  const operate = ([name, { type, opcode, event }]: [string, typeof OPERATIONS.lock]): Route => [
    `POST /my/lock/*/operation/${name}`,
    "Lock.Operate",
    ({ params, query }) => {
      const lock = lockOf(account, params[0]);
      if (!isBridged(account)) refuse(409, "The lock is not connected to a bridge.");
      const lastStateChangedDate = changedAt(lock);
      const mode = name === "unlock" ? [Number(query.get("mode") ?? 0)] : [];
      const result = lock.operate(Uint8Array.of(opcode, ...mode));
      const operationId = crypto.randomUUID();
      operations.set(operationId, { lock, type, refusal: result === 0 ? null : result });
      for (const old of operations.keys().take(Math.max(0, operations.size - MAX_OPERATIONS))) operations.delete(old);
      if (result === 0) {
        const id = account.activity.length + 1;
        account.activity.push({ id, deviceId: lock.id, event, at: Date.now(), username: OWNER.name });
      }
      return ok({ operationId, lastStateChangedDate }, 202);
    },
  ];

  return [
    ["GET /my/device/details", "Device.Read", (request) => {
      const bridges = account.faults.noBridge ? [] : [{ ...device(BRIDGE), isConnected: true }];
      const keypads = account.accessories.filter(({ type }) => KEYPADS.includes(type)).map((keypad) => ({
        ...device({ id: keypad.id, name: "Keypad", serialNumber: `24310317-${keypad.id}`, type: keypad.type }),
        connectedToId: keypad.lockId,
        deviceState: { batteryLevel: keypad.batteryLevel ?? null },
      }));
      const locks = account.locks.map((lock) => details(lock, request));
      return ok({ bridges, locks, keypads, gates: [], dryContacts: [] });
    }],
    ["GET /my/lock", "Device.Read", (request) => ok(account.locks.map((lock) => details(lock, request)))],
    ["PATCH /my/lock", "Device.ReadWrite", ({ body }) => ok(records.change(lockOf(account, String(body.id)), body))],
    ["GET /my/lock/sync", "Device.Read", ({ query }) => {
      const wanted = account.locks.filter((lock) => !query.has("id") || query.has("id", String(lock.id)));
      return ok(wanted.map(sync));
    }],
    ["GET /my/lock/*", "Device.Read", (request) => ok(details(lockOf(account, request.params[0]), request))],
    ["GET /my/lock/*/sync", "Device.Read", ({ params }) => ok(sync(lockOf(account, params[0])))],
    ...Object.entries(OPERATIONS).map(operate),
    ["GET /my/device/operation/*", "Device.Read", ({ params: [operationId = ""] }) => {
      const { lock, type, refusal } = operations.get(operationId) ?? refuse(404, "Operation not found.");
      const pending = account.faults.stuckOperations || (refusal === null && MOVING.includes(lock.state));
      const result = pending || SILENT_RESULTS.includes(refusal ?? 0) ? 0 : refusal ?? lock.status;
      return ok({ deviceId: lock.id, operationId, type, status: pending ? "PENDING" : "COMPLETED", result });
    }],
  ];
}

function device(identity: typeof BRIDGE) {
  return {
    ...identity,
    userIdentity: OWNER.id,
    created: "2024-08-01T09:30:00.123456",
    accessLevel: 2,
    accessDetails: null,
    softwareVersions: [{ softwareType: 0, version: "2.4.23523", updateAvailable: false }],
  };
}
