import { CloudError, type Share, type ShareRule } from "../../../cloud/mod.ts";
import { choice, command, type Context, type Input, UsageError } from "../../command.ts";
import { listingGroup, showDone, showList } from "../../listing.ts";
import { type CloudTarget, findCloudLock } from "../../via_cloud.ts";
import { DATES_HELP, SCHEDULE_FLAGS, scheduleFrom, showSchedule } from "./values.ts";

const flags = {
  access: { value: "LEVEL", help: "guest, or admin, who may also share the lock" },
  remote: { value: "YES|NO", help: "Whether they may use the lock from afar, through a Bridge" },
  ...SCHEDULE_FLAGS,
} as const;

const list = command({
  args: ["[LOCK]"],
  async run({ args: [query] }, context) {
    const { cloud, lock } = await findCloudLock(context, query);
    showList(context, await cloud.shares.list(lock.id, context), {
      ID: ({ id }) => id,
      WHO: nameOf,
      ACCESS: ({ accessLevel }) => accessLevel,
      REMOTE: ({ remoteAccessDisabled, unreadable }) =>
        unreadable?.includes("remoteAccessDisabled") ? null : !remoteAccessDisabled,
      PENDING: ({ isPending }) => isPending,
      WORKS: showSchedule,
    });
  },
});

const add = command({
  args: ["WHO", "[LOCK]"],
  details:
    `WHO is an email address, or a group's id. By default they are a guest, at any time and also from afar.\n\n${DATES_HELP}`,
  flags,
  async run({ args: [who = "", query], flags }, context) {
    const rule = { accessLevel: "guest", ...ruleFrom(flags) } as const;
    const principal = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(who) ? { groupId: who } : { userEmail: who };
    const { cloud, lock } = await findCloudLock(context, query);
    const id = await cloud.shares.create(lock.id, { ...principal, ...rule }, context);
    showDone(context, { id, ...principal, ...rule }, `Shared ${lock.name} with ${who}, as ${rule.accessLevel}.`);
  },
});

const update = command({
  args: ["WHO", "[LOCK]"],
  details:
    `WHO is an email address or a share's id. What is not given stays as it is, and \`none\` lifts a limit.\n\n${DATES_HELP}`,
  flags,
  async run({ args: [who = "", query], flags }, context) {
    const changes = ruleFrom(flags);
    if (Object.keys(changes).length === 0) throw new UsageError("Say what to change. --help lists the flags.");
    const target = await findCloudLock(context, query);
    const { id } = await findShare(context, target, who);
    const share = await target.cloud.shares.patch(target.lock.id, id, changes, context);
    showDone(context, share, `${nameOf(share)} is now ${share.accessLevel}, ${showSchedule(share)}.`);
  },
});

const remove = command({
  args: ["WHO", "[LOCK]"],
  details: "WHO is an email address or a share's id.",
  async run({ args: [who = "", query] }, context) {
    const target = await findCloudLock(context, query);
    const share = await findShare(context, target, who);
    await target.cloud.shares.delete(target.lock.id, share.id, context);
    showDone(
      context,
      { id: share.id, removed: true },
      `${target.lock.name} is no longer shared with ${nameOf(share)}.`,
    );
  },
});

function ruleFrom(given: Input<typeof flags>["flags"]): Partial<ShareRule> {
  const { access, remote } = given;
  return {
    ...scheduleFrom(given),
    ...(access !== undefined && { accessLevel: choice("--access", access, ["guest", "admin"]) }),
    ...(remote !== undefined && { remoteAccessDisabled: choice("--remote", remote, ["yes", "no"]) === "no" }),
  };
}

async function findShare(context: Context, { cloud, lock }: CloudTarget, who: string): Promise<Share> {
  const matches = (name: string | null) => name?.toLowerCase() === who.trim().toLowerCase();
  const share = (await cloud.shares.list(lock.id, context))
    .find(({ id, userEmail, principalId }) => [id, userEmail, principalId].some(matches));
  if (share) return share;
  throw new CloudError("not-found", "The lock has no such share. `latchkey cloud shares` lists them.");
}

function nameOf({ userEmail, principalName }: Share): string {
  return userEmail ?? principalName;
}

export default listingGroup({
  list: ["List the shares", list],
  add: ["Share a lock", add],
  update: ["Change a share's level or schedule", update],
  remove: ["End a share", remove],
});
