import type { Activity } from "../../../cloud/mod.ts";
import { csvLine } from "../../../internal/csv.ts";
import { eventName } from "../../../lock/mod.ts";
import { command, integer, UsageError } from "../../command.ts";
import { showList } from "../../listing.ts";
import { findCloudLock } from "../../via_cloud.ts";
import { dateFrom, DATES_HELP, showTime } from "./values.ts";

const DEFAULT_LIMIT = 200;
/** 500 pages, which one hour's allowance of requests covers. */
const MAX_LIMIT = 100_000;
const CSV_COLUMNS = ["id", "date", "event", "eventName", "source", "userId", "username"] as const;
/** Added at the end when an entry has one, so that other exports keep the columns that scripts expect. */
const CSV_NAME_COLUMNS = ["pinAlias", "accessLinkName"] as const;

export default command({
  args: ["[LOCK]"],
  details: `Newest first. ${DATES_HELP}`,
  flags: {
    limit: { value: "N", help: `At most this many, up to ${MAX_LIMIT}. Default ${DEFAULT_LIMIT}, or all with --since` },
    since: { value: "DATE", help: "Only from then on" },
    before: { value: "DATE", help: "Only before then" },
    csv: { help: "Print CSV that is safe to open in a spreadsheet" },
  },
  async run({ args: [query], flags }, context) {
    if (flags.csv && context.json) throw new UsageError("Choose one of --csv and --json.");
    const since = flags.since === undefined ? undefined : dateFrom("--since", flags.since);
    const before = flags.before === undefined ? undefined : dateFrom("--before", flags.before);
    const limit = integer("--limit", flags.limit ?? String(since ? MAX_LIMIT : DEFAULT_LIMIT), 1, MAX_LIMIT);
    const { cloud, lock } = await findCloudLock(context, query);

    const entries: (Activity & { eventName: string | null })[] = [];
    function show(): void {
      if (!flags.csv) {
        return showList(context, entries, {
          TIME: ({ date }) => showTime(date),
          EVENT: ({ eventName }) => eventName,
          USER: whoIn,
          SOURCE: ({ source }) => source,
        });
      }
      const rows = entries.map((entry) => ({ ...entry, date: entry.date.toISOString() }));
      const named = entries.some((entry) => CSV_NAME_COLUMNS.some((name) => entry[name]));
      const columns = [...CSV_COLUMNS, ...named ? CSV_NAME_COLUMNS : []];
      context.write([columns, ...rows.map((row) => columns.map((name) => row[name]))].map(csvLine).join(""));
    }

    try {
      for await (const entry of cloud.activity(lock.id, { since, before, signal: context.signal })) {
        if (entries.push({ ...entry, eventName: entry.event === null ? null : eventName(entry.event) }) === limit) {
          break;
        }
      }
    } catch (error) {
      // What the rate limit has paid for is not thrown away.
      if (entries.length > 0) show();
      throw error;
    }
    show();
    if (entries.length === limit && !flags.limit) context.note(`These are the newest ${limit}. --limit gives more.`);
  },
});

function whoIn({ username, pinAlias, accessLinkName }: Activity): string | null {
  const names = [username, pinAlias && `${pinAlias} (keypad)`, accessLinkName && `${accessLinkName} (link)`];
  return names.filter(Boolean).join(", ") || null;
}
