import * as v from "valibot";
import { identifier, invalid, label, whole } from "./check.ts";
import type { CloudCallOptions } from "./deadline.ts";
import { CloudError } from "./errors.ts";
import { flag, id, int, listOf, maybe, named, nothing, type Schema, text } from "./fields.ts";
import { quote } from "./http.ts";
import { given, ifGiven, patched, rawRecord } from "./patch.ts";
import {
  ACCESS_LEVELS,
  type AccessLevel,
  accessLevel,
  type Schedule,
  scheduleBody,
  scheduleChanges,
  withSchedule,
} from "./schedule.ts";
import type { Transport } from "./transport.ts";

/** A user's or a group's access to a device. */
export interface Share extends Schedule {
  /** A UUID. */
  readonly id: string;
  /** Whether it is for a user or a group. */
  readonly principalType: "user" | "group" | null;
  /** The user's or group's UUID. */
  readonly principalId: string | null;
  /** The user's or group's name. */
  readonly principalName: string;
  /** Null for a group. */
  readonly userEmail: string | null;
  /** What they may do. */
  readonly accessLevel: AccessLevel | null;
  /** Whether they must be at the door. */
  readonly remoteAccessDisabled: boolean;
  /** Whether the invitation is still open. */
  readonly isPending: boolean;
}

/** What a share allows. */
export interface ShareRule extends Partial<Schedule> {
  /** What they may do. */
  readonly accessLevel: "guest" | "admin";
  /** Whether they must be at the door. Default false. */
  readonly remoteAccessDisabled?: boolean;
}

/** Who a share is for. */
export type Principal = { readonly userEmail: string } | { readonly groupId: string };

/** Who else may use a device. Listing needs `DeviceShare.Read`; the rest `DeviceShare.ReadWrite` and an admin. */
export interface Shares {
  /** The shares, or those whose name or address holds `text`. */
  list(deviceId: number, options?: CloudCallOptions & { readonly text?: string }): Promise<Share[]>;
  /** Shares a device, and gives the share's id. */
  create(deviceId: number, share: Principal & ShareRule, options?: CloudCallOptions): Promise<string>;
  /** Replaces a share's rule, schedule and all: a limit that is left out is lifted. */
  update(deviceId: number, shareId: string, rule: ShareRule, options?: CloudCallOptions): Promise<void>;
  /** Changes what is given, and sends the rest back as the cloud has it. Null lifts a limit. Gives the new share. */
  patch(deviceId: number, shareId: string, changes: Partial<ShareRule>, options?: CloudCallOptions): Promise<Share>;
  /** Ends a share. */
  delete(deviceId: number, shareId: string, options?: CloudCallOptions): Promise<void>;
}

const share: Schema<Share> = withSchedule(v.object({
  id,
  principalType: named(["user", "group"]),
  principalId: maybe(id),
  principalName: text,
  userEmail: maybe(id),
  accessLevel,
  remoteAccessDisabled: flag,
  isPending: flag,
}));

const FIELDS = {
  readOnly: [
    "id",
    "deviceId",
    "principalId",
    "principalType",
    "principalName",
    "userEmail",
    "isPending",
    "organizationUserId",
  ],
  required: ["accessLevel", "remoteAccessDisabled"],
};

/** A refusal comes inside a 201. */
const creation = v.union([
  v.object({ success: v.literal(false), error: maybe(v.object({ code: maybe(int), message: text })) }),
  v.object({ id }),
]);

function levelNumber(level: ShareRule["accessLevel"]): number {
  if (level !== "guest" && level !== "admin") invalid("The access level must be guest or admin.");
  return ACCESS_LEVELS.indexOf(level);
}

function ruleBody(rule: ShareRule): object {
  const { accessLevel, remoteAccessDisabled = false } = rule;
  return { accessLevel: levelNumber(accessLevel), remoteAccessDisabled, ...scheduleBody(rule) };
}

function principalBody(principal: Principal): object {
  if ("groupId" in principal) return { principalType: 1, principalId: identifier("The group's id", principal.groupId) };
  const userEmail = label("The email address", principal.userEmail).trim();
  if (!/^[^\s@]+@[^\s@]+$/.test(userEmail)) invalid("The email address must look like name@example.com.");
  return { principalType: 0, userEmail };
}

export function shares(transport: Transport): Shares {
  const scope = "DeviceShare.ReadWrite";
  const listPath = (deviceId: number) => `/my/device/${whole("The device's id", deviceId)}/access`;
  const sharePath = (deviceId: number, id: string) => `${listPath(deviceId)}/${identifier("The share's id", id)}`;
  return {
    async list(deviceId, options) {
      const call = { path: listPath(deviceId), query: { "Filters.Text": options?.text }, result: listOf(share) };
      return await transport.send({ ...call, scope: "DeviceShare.Read" }, options);
    },
    async create(deviceId, input, options) {
      const call = {
        path: listPath(deviceId),
        body: { ...principalBody(input), ...ruleBody(input) },
        result: creation,
      };
      const created = await transport.send({ ...call, method: "POST", scope }, options);
      if ("id" in created) return created.id;
      const reason = created.error ? ` It said: "${quote(created.error.message)}" (code ${created.error.code})` : "";
      throw new CloudError("refused", `The cloud did not share the device.${reason}`);
    },
    async update(deviceId, shareId, rule, options) {
      const call = { path: sharePath(deviceId, shareId), body: ruleBody(rule), result: nothing };
      await transport.send({ ...call, method: "PUT", scope }, options);
    },
    async patch(deviceId, shareId, changes, options) {
      const path = sharePath(deviceId, shareId);
      const { accessLevel, remoteAccessDisabled } = given(changes);
      const list = { path: listPath(deviceId), scope: "DeviceShare.Read", result: listOf(rawRecord) } as const;
      const stored = (await transport.send(list, options)).find(({ id }) => id === shareId);
      if (!stored) throw new CloudError("not-found", "The device has no such share.");
      const rule = { accessLevel: ifGiven(accessLevel, levelNumber), remoteAccessDisabled };
      const body = patched(stored, { ...rule, ...scheduleChanges(stored, changes) }, FIELDS);
      const changed = v.parse(share, { ...stored, ...body });
      if (changed.accessLevel !== "guest" && changed.accessLevel !== "admin") {
        invalid("Only a guest's or an admin's share can be changed.");
      }
      await transport.send({ method: "PUT", path, body, scope, result: nothing }, options);
      return changed;
    },
    async delete(deviceId, shareId, options) {
      await transport.send({ method: "DELETE", path: sharePath(deviceId, shareId), scope, result: nothing }, options);
    },
  };
}
