import { type Account, isBridged, lockOf, OWNER } from "./account.ts";
import {
  type ApiRequest,
  json,
  NO_CONTENT,
  ok,
  refuse,
  remove,
  type Route,
  scheduleOf,
  textField,
  zoneless,
} from "./route.ts";

const MAX_PINS = 100;
const MAX_PAGE = 200;

/** The history, newest first. A page holds only what is strictly older than `lastElemDate`. */
export function activityRoutes(account: Account): Route[] {
  return [["GET /my/deviceactivity", "DeviceActivity.Read", ({ query }) => {
    const lock = lockOf(account, query.get("deviceid"));
    const size = Number(query.get("elements") ?? MAX_PAGE);
    if (!(size >= 1 && size <= MAX_PAGE)) refuse(400, `elements must be from 1 to ${MAX_PAGE}.`);
    const last = query.get("lastelemdate");
    const before = last === null ? Infinity : Date.parse(last.replace(/Z?$/, "Z"));
    const page = account.activity
      .filter(({ deviceId, at }) => deviceId === lock.id && at < before)
      .sort((a, b) => b.at - a.at || b.id - a.id)
      .slice(0, size);
    return ok(page.map(({ at, ...entry }) => ({
      ...entry,
      date: zoneless(at),
      source: entry.username ? 1 : 0,
      userId: entry.userId ?? (entry.username ? 1 : null),
    })));
  }]];
}

export function pinRoutes(account: Account): Route[] {
  const pins: { id: number; lockId: number; alias: string; pin: string }[] = [];
  let listVersion = 1;

  function pinsOf({ params }: ApiRequest) {
    const lock = lockOf(account, params[0]);
    if (!isBridged(account)) refuse(428, "The lock is disconnected.");
    return pins.filter(({ lockId }) => lockId === lock.id);
  }
  const pinOf = (request: ApiRequest) =>
    pinsOf(request).find(({ id }) => String(id) === request.params[1]) ?? refuse(404, "Pin not found.");

  function fields(request: ApiRequest, ownId?: number) {
    const pin = textField(request.body, "pin");
    const run = "0123456789".includes(pin) || "9876543210".includes(pin);
    if (!/^\d{5,8}$/.test(pin) || new Set(pin).size < 3 || run) refuse(400, "Invalid pin.");
    if (pinsOf(request).some((other) => other.pin === pin && other.id !== ownId)) refuse(406, `Pin ${pin} exists.`);
    return { alias: textField(request.body, "alias"), pin, ...scheduleOf(request.body) };
  }

  return [
    ["GET /my/lock/*/pin", "Device.Read", (request) => {
      const listed = pinsOf(request).map(({ id, alias }) => ({ id, alias }));
      return request.query.has("listversion", String(listVersion))
        ? { status: 304 }
        : ok({ listVersion, pins: listed });
    }],
    ["GET /my/lock/*/pin/*", "Device.Read", (request) => ok({ ...pinOf(request), lockId: undefined })],
    ["POST /my/lock/*/pin", "Device.ReadWrite", (request) => {
      if (pinsOf(request).length >= MAX_PINS) refuse(412, "No more pins are allowed.");
      // Numbers start at 0, and a deleted PIN's is given out again.
      const taken = new Set(pinsOf(request).map(({ id }) => id));
      let id = 0;
      while (taken.has(id)) id++;
      const pin = { ...fields(request), id, lockId: Number(request.params[0]) };
      listVersion++;
      pins.push(pin);
      return ok({ id: pin.id }, 201);
    }],
    ["PUT /my/lock/*/pin/*", "Device.ReadWrite", (request) => {
      const pin = pinOf(request);
      Object.assign(pin, fields(request, pin.id));
      listVersion++;
      return NO_CONTENT;
    }],
    ["DELETE /my/lock/*/pin/*", "Device.ReadWrite", (request) => {
      const pin = pinOf(request);
      listVersion++;
      return remove(pins, pin);
    }],
  ];
}

export function shareRoutes(account: Account): Route[] {
  const shares: { id: string; deviceId: number; principalId: string; userEmail: string | null }[] = [];

  function sharesOf({ params }: ApiRequest) {
    const lock = lockOf(account, params[0]);
    return shares.filter(({ deviceId }) => deviceId === lock.id);
  }
  const shareOf = (request: ApiRequest) =>
    sharesOf(request).find(({ id }) => id === request.params[1]) ?? refuse(404, "Access not found.");

  function rule({ body }: ApiRequest) {
    if (body.accessLevel !== 0 && body.accessLevel !== 1) refuse(400, "accessLevel must be guest or admin.");
    const schedule = scheduleOf(body);
    // Tedee's guide shows a share's hours as a time alone.
    for (const name of ["dayStartTime", "dayEndTime"]) schedule[name] &&= String(schedule[name]).replace(/^.*T/, "");
    return { ...schedule, accessLevel: body.accessLevel, remoteAccessDisabled: body.remoteAccessDisabled ?? false };
  }

  return [
    ["GET /my/device/*/access", "DeviceShare.Read", (request) => {
      const text = request.query.get("filters.text") ?? "";
      return ok(sharesOf(request).filter(({ userEmail }) => (userEmail ?? "").includes(text)));
    }],
    // This one answers without the envelope, and tells of a refusal inside a 201.
    ["POST /my/device/*/access", "DeviceShare.ReadWrite", (request) => {
      const { principalType } = request.body;
      const userEmail = principalType === 0 ? textField(request.body, "userEmail") : null;
      const principalId = userEmail ? crypto.randomUUID() : textField(request.body, "principalId");
      const who = { id: crypto.randomUUID(), principalType, principalId, userEmail };
      const taken = sharesOf(request).some((one) => (one.userEmail ?? one.principalId) === (userEmail ?? principalId));
      if (taken || userEmail === OWNER.email) {
        return json(201, { ...who, id: null, success: false, error: { code: 1001, message: "Already has access." } });
      }
      const principalName = userEmail ?? "Group";
      const listed = { principalName, isPending: userEmail !== null, deviceId: Number(request.params[0]) };
      shares.push({ ...who, ...listed, ...rule(request) });
      return json(201, { ...who, displayName: principalName, success: true, error: null });
    }],
    ["PUT /my/device/*/access/*", "DeviceShare.ReadWrite", (request) => {
      Object.assign(shareOf(request), rule(request));
      return NO_CONTENT;
    }],
    ["DELETE /my/device/*/access/*", "DeviceShare.ReadWrite", (request) => remove(shares, shareOf(request))],
  ];
}
