import { planRestore, type RestorePlan, type ShelfChange } from "../../home/mod.ts";
import { readAtMost } from "../../internal/bytes.ts";
import { printable } from "../../internal/text.ts";
import { givenPassword, PASSWORD_FLAG, PASSWORD_SOURCES } from "../backup_password.ts";
import { command, type Context, UsageError } from "../command.ts";
import { fileLabel, readChunks } from "../files.ts";
import { agrees } from "../prompts.ts";

const MAX_BYTES = 64 << 20;
const KINDS: Readonly<Record<string, string>> = {
  "bearer-tokens": "token",
  "bridge-tokens": "Bridge token",
  "users": "user",
  "guests": "guest",
  "bridge-callbacks": "webhook",
};

/** A way in to the gateway, or a receiver of its events, that a restore affects. */
interface Access {
  readonly kind: string;
  readonly name: string;
  /** `reverts` is to the password, rights or settings that it had in the backup. */
  readonly change: "returns" | "reverts" | "ends";
}

export default command({
  args: ["FILE"],
  details: `FILE is from \`latchkey backup\`, or a copy of home.db, or - for standard input. It is checked before
anything is replaced, and a running gateway acts on it at once. The history and newer certificates are kept. If it would
bring back a revoked token or user, or replace the device key, it says so and needs your yes. ${PASSWORD_SOURCES}`,
  flags: {
    ...PASSWORD_FLAG,
    "dry-run": { help: "Check the backup and show what would change, but change nothing" },
    "keep-access": { help: "Keep the present tokens, users and webhooks, in place of the backup's" },
    "yes": { help: "Do not ask", short: "y" },
  },
  async run({ args: [path = ""], flags }, context) {
    const plan = await planRestore(await readBackupFile(context, path), {
      env: context.env,
      keepShelves: flags["keep-access"],
      async password() {
        const given = await givenPassword(context, flags["password-file"]);
        if (given !== undefined) return given;
        if (!context.interactive) throw new UsageError(`The backup is encrypted. ${PASSWORD_SOURCES}`);
        return await context.ask("Password of the backup: ", { secret: true });
      },
    });
    const access = plan.changes.flatMap(accessOf);
    const { madeAt, locks, replaces, bringsBackCloudCredential } = plan;
    const facts = { madeAt, locks, replaces, bringsBackCloudCredential, access };
    const summary = describe(plan, access).map(printable).join("\n");
    if (flags["dry-run"]) {
      return context.result({ restored: false, ...facts, previous: null }, () => `${summary}\nNothing was changed.`);
    }
    const asks = !flags.yes && replaces !== "nothing" && (context.interactive || isRisky(plan, access));
    if (asks) await confirm(context, summary);
    context.signal.throwIfAborted();
    const previous = await plan.apply();
    const done = `The home is restored.${previous ? ` What it held before is in ${printable(previous)}.` : ""}`;
    context.result({ restored: true, ...facts, previous }, () => asks ? done : `${summary}\n${done}`);
  },
});

async function readBackupFile(context: Context, path: string): Promise<Uint8Array> {
  const bytes = await readAtMost(readChunks(context, path), MAX_BYTES);
  if (bytes) return bytes;
  throw new Error(`Cannot read ${fileLabel(path)}: it is over 64 MiB. Is it the right file?`);
}

/** Anything with a grant is a way in, whichever shelf it is on. */
function accessOf({ shelf, now, restored }: ShelfChange): Access[] {
  if (shelf === "bridge-callbacks") {
    const [before, after] = [now, restored].map(receiversOf) as [Set<string>, Set<string>];
    // Named by origin alone, since the rest of a webhook's address is often its secret.
    const named = (urls: Set<string>, change: Access["change"]): Access[] =>
      Array.from(urls, (url) => ({ kind: "webhook", name: URL.parse(url)?.origin ?? "unknown", change }));
    return [...named(after.difference(before), "returns"), ...named(before.difference(after), "ends")];
  }
  const { name, grant } = Object(restored ?? now);
  if (shelf === "uses" && Object(now).spent > (Object(restored).spent ?? 0)) {
    return [{ kind: "use count", name: String(name), change: "reverts" }];
  }
  if (!grant) return [];
  const change = restored === undefined ? "ends" : now === undefined ? "returns" : "reverts";
  return [{ kind: KINDS[shelf] ?? shelf, name: String(name), change }];
}

function receiversOf(callbacks: unknown): Set<string> {
  return new Set((Array.isArray(callbacks) ? callbacks : []).map(({ url }) => String(url)));
}

function isRisky({ replaces, bringsBackCloudCredential }: RestorePlan, access: readonly Access[]): boolean {
  if (replaces === "damaged") return false;
  return replaces === "other-key" || bringsBackCloudCredential || access.some(({ change }) => change !== "ends");
}

function describe(plan: RestorePlan, access: readonly Access[]): string[] {
  const list = (heading: string, which: Access["change"]): string[] => {
    const lines = access.filter(({ change }) => change === which).map(({ kind, name }) => `  ${kind} "${name}"`);
    return lines.length > 0 ? [heading, ...lines] : [];
  };
  const isComparable = plan.replaces === "same-key" || plan.replaces === "other-key";
  const locks = plan.locks.map(({ name }) => `"${name}"`).join(", ") || "no lock";
  return [
    `The backup${plan.madeAt ? ` of ${plan.madeAt}` : ""} is whole, and has ${locks}.`,
    ...plan.replaces === "other-key" ? ["It replaces this machine's device key with another."] : [],
    ...plan.replaces === "damaged" ? ["The present home is damaged, and is set aside."] : [],
    ...isComparable && plan.bringsBackCloudCredential ? ["It brings back a credential for the Tedee cloud."] : [],
    ...list(
      isComparable
        ? "These were revoked or removed, and work again after a restore:"
        : "These work after a restore. If you revoked any since the backup, revoke them again:",
      "returns",
    ),
    ...list("These go back to the password or rights that they had:", "reverts"),
    ...list("These are not in the backup, and stop working:", "ends"),
  ];
}

async function confirm(context: Context, summary: string): Promise<void> {
  if (!context.interactive) {
    const cure = "Add --yes to restore it all the same, or --keep-access to keep the present tokens and users.";
    throw new UsageError(`Nothing was restored.\n${summary}\n${cure}`);
  }
  context.note(summary);
  if (!await agrees(context, "Restore it?")) throw new Error("Nothing was restored.");
}
