import * as v from "valibot";
import type { HistoryRecord as StoredRecord, HistorySearch, Home } from "../../../home/mod.ts";
import { csvLine } from "../../../internal/csv.ts";
import { DAY_MS, instantOf, wallTimeText } from "../../../internal/time_zone.ts";
import { midnightOf } from "../../../internal/typed_time.ts";
import { sleep } from "../../../internal/wait.ts";
import { checkedZone } from "../../access/grant.ts";
import { nameKey } from "../../access/names.ts";
import type { Identity } from "../../access/scheme.ts";
import type { Fleet } from "../../core/fleet.ts";
import { HistoryFilter, HistoryPage, HistoryRecord } from "../people_schemas.ts";
import { maySee, recordFor, seesOthers } from "../privacy.ts";
import { json, Problem } from "../problem.ts";
import { type Route, route } from "../route.ts";
import { HistoryEntry, HistoryQuery } from "../schemas.ts";
import { servedLock } from "./locks.ts";

const PAGE = 100;
/** How many entries are looked at before other work gets a turn, so that a long search holds up no move. */
const BATCH = 500;
const COLUMNS = "time,local time,door,serial,kind,what,by,name,outcome,address,subject,detail".split(",");
/** Without it, spreadsheets take UTF-8 for the local code page. */
const BYTE_ORDER_MARK = "\ufeff";

type Query = HistoryFilter & Pick<HistorySearch, "limit" | "before">;
type Batches = AsyncGenerator<HistoryRecord[], void>;

export function historyRoutes(home: Home, fleet: Fleet): Route[] {
  /** What the caller is shown, newest first, in batches that may be empty. A bad filter throws at once. */
  function search(identity: Identity, { serial, person, day, timeZone, before }: Query): Batches {
    const span = day ? spanOf(day, checkedZone(timeZone)) : undefined;
    const by = seesOthers(identity) ? undefined : identity.name;
    return batchesOf(home, { serial: serial || undefined, by, ...span, before }, (records) =>
      records
        .filter((record) => maySee(identity, record) && (record.serial === null || fleet.get(record.serial)))
        .map((record) => recordFor(identity, record, home.names))
        .filter((record) => !person || concerns(record, nameKey(person))));
  }

  async function find(identity: Identity, { limit = PAGE, ...query }: Query): Promise<HistoryRecord[]> {
    const found: HistoryRecord[] = [];
    for await (const batch of search(identity, query)) if (found.push(...batch) >= limit) break;
    return found.slice(0, limit);
  }

  return [
    route({
      method: "GET",
      path: "/api/locks/{serial}/history",
      operationId: "getHistory",
      summary: "Who did what, newest first. With `status` alone, only the caller's own moves.",
      needs: "status",
      query: HistoryQuery,
      reply: { schema: v.array(HistoryEntry) },
      async handle({ identity, serial, query }) {
        servedLock(fleet, serial);
        const records = await find(identity, { serial, ...query });
        return json(records.map(({ client: _client, subject: _subject, detail: _detail, ...entry }) => entry));
      },
    }),
    route({
      method: "GET",
      path: "/api/history",
      operationId: "searchHistory",
      summary: "The history of all locks, and for `admin` the changes to people, newest first.",
      needs: "status",
      orElse: "admin",
      query: HistoryPage,
      reply: { schema: v.array(HistoryRecord) },
      handle: async ({ identity, query }) => json(await find(identity, query)),
    }),
    route({
      method: "GET",
      path: "/api/history.csv",
      operationId: "exportHistory",
      summary: "The same, whole, as CSV. Text that a spreadsheet would run has an apostrophe before it.",
      needs: "status",
      orElse: "admin",
      query: HistoryFilter,
      reply: { type: "text/csv" },
      handle({ identity, query }) {
        const timeZone = checkedZone(query.timeZone);
        return new Response(csvOf(search(identity, query), home, timeZone), {
          headers: {
            "Content-Type": "text/csv; charset=utf-8",
            "Content-Disposition": 'attachment; filename="latchkey-history.csv"',
            "Cache-Control": "no-store",
            "X-Content-Type-Options": "nosniff",
          },
        });
      },
    }),
  ];
}

async function* batchesOf(
  { history }: Home,
  search: HistorySearch,
  show: (records: StoredRecord[]) => HistoryRecord[],
): Batches {
  for (let { before } = search;; await sleep(1)) {
    const records = history.search({ ...search, before, limit: BATCH });
    yield show(records);
    if (records.length < BATCH) return;
    before = records.at(-1)?.id;
  }
}

function csvOf(batches: Batches, home: Home, timeZone: string): ReadableStream<Uint8Array> {
  const doors = new Map(home.locks().map(({ serial, name }) => [serial, name]));
  const lineOf = ({ at, serial, kind, what, by, whoName, outcome, client, subject, detail }: HistoryRecord): string => {
    const whenAndWhere = [at, wallTimeText(Date.parse(at), timeZone), doors.get(serial ?? ""), serial];
    return csvLine([...whenAndWhere, kind, what, by, whoName, outcome, client, subject, detail]);
  };
  const encoder = new TextEncoder();
  return new ReadableStream({
    start: (controller) => controller.enqueue(encoder.encode(BYTE_ORDER_MARK + csvLine(COLUMNS))),
    async pull(controller) {
      let batch = await batches.next();
      while (batch.value?.length === 0) batch = await batches.next();
      if (batch.done) controller.close();
      else controller.enqueue(encoder.encode(batch.value.map(lineOf).join("")));
    },
  });
}

/** `person` is an id such as `guest:anna`, or a name alone. */
function concerns({ by, subject, whoName }: HistoryRecord, person: string): boolean {
  const ids = [by, subject].flatMap((id) => id === null ? [] : [id, id.replace(/^\w+:/, "")]);
  return [...ids, whoName].some((name) => name !== null && nameKey(name) === person);
}

function spanOf(day: string, timeZone: string): Pick<HistorySearch, "from" | "until"> {
  const midnight = midnightOf(day);
  if (midnight === undefined) throw new Problem("bad-request", "day must be a date, as 2031-12-24.");
  return { from: instantOf(midnight, timeZone), until: instantOf(midnight + DAY_MS, timeZone) };
}
