import * as v from "valibot";
import { instant, whole } from "./check.ts";
import type { CloudCallOptions } from "./deadline.ts";
import { CloudError } from "./errors.ts";
import { date, int, maybe, named } from "./fields.ts";
import type { Transport } from "./transport.ts";

const PAGE_SIZE = 200;

/** One entry of a device's history. */
export interface Activity {
  /** Unique. */
  readonly id: number;
  /** The device. */
  readonly deviceId: number;
  /** Tedee's event number. `eventName` in `@latchkey/tedee/lock` names it. */
  readonly event: number | null;
  /** Who told the cloud. */
  readonly source: "device" | "mobile" | null;
  /** When it happened. */
  readonly date: Date;
  /** The user's id, if known. */
  readonly userId: number | null;
  /** The user's name, if known. */
  readonly username: string | null;
  /** The name of the PIN or the fingerprint that was used, if any. */
  readonly pinAlias: string | null;
  /** The name of the access link that was used, if any. */
  readonly accessLinkName: string | null;
  /** That link's id. */
  readonly accessLinkId: string | null;
}

/** Options of {@linkcode TedeeCloud.activity}. The deadline applies to each page. */
export interface ActivityOptions extends CloudCallOptions {
  /** Only entries from this time on. */
  readonly since?: Date;
  /** Only entries before this time. */
  readonly before?: Date;
}

const page = v.array(v.pipe(
  v.looseObject({}),
  // The date is also kept as it came: it has microseconds, which a Date would lose.
  v.transform((input): unknown => ({ ...input, stamp: input.date, username: input.username ?? input.userName })),
  v.object({
    id: int,
    event: maybe(int),
    source: named(["device", "mobile"]),
    date,
    stamp: v.string(),
    userId: maybe(int),
    username: maybe(v.string()),
    pinAlias: maybe(v.string()),
    accessLinkName: maybe(v.string()),
    accessLinkId: maybe(v.pipe(v.union([v.string(), v.number()]), v.transform(String))),
  }),
));

export async function* activity(
  transport: Transport,
  deviceId: number,
  { since, before, ...options }: ActivityOptions = {},
): AsyncIterableIterator<Activity> {
  whole("The device's id", deviceId);
  if (since) instant("since", since);
  let cursor = before && instant("before", before);
  let seen = new Set<number>();
  let crowded: Date | undefined;

  pages: for (;;) {
    const query = { deviceId, elements: PAGE_SIZE, lastElemDate: cursor };
    const call = { path: "/my/deviceactivity", query, scope: "DeviceActivity.Read", result: page } as const;
    const entries = await transport.send(call, options);
    for (const { stamp: _, ...entry } of entries) {
      if (since && entry.date < since) break pages;
      options.signal?.throwIfAborted();
      if (!seen.has(entry.id)) yield { ...entry, deviceId };
    }
    const oldest = entries.at(-1);
    if (!oldest || entries.length < PAGE_SIZE) break;

    // A page holds only what is older than the cursor, so the oldest entry's own date would skip those that share it.
    const newer = entries.findLast((entry) => entry.date > oldest.date);
    if (!newer) crowded = oldest.date;
    const next = (newer ?? oldest).stamp.replace(/(T[\d:.]+)$/, "$1Z");
    if (next === cursor) {
      throw new CloudError("bad-reply", "The cloud sends the same page of activity again and again.");
    }
    cursor = next;
    seen = new Set(entries.map(({ id }) => id));
  }
  if (crowded) {
    const message =
      `${PAGE_SIZE} or more entries are dated ${crowded.toISOString()}, and the cloud cannot page them. ` +
      "Some of those may be missing; all others were given.";
    throw new CloudError("bad-reply", message);
  }
}
