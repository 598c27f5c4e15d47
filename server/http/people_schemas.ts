// What the routes for invitations, people and the whole history take and give.
import * as v from "valibot";
import { KNOWN_ACTIONS, MAX_USES } from "../access/grant.ts";
import { HistoryEntry, HistoryQuery, noted, Rights, Time, whole } from "./schemas.ts";

const Text = v.string("must be text");
const TimeText = noted(Text, "ISO 8601, a date or a local time in `timeZone`, a weekday, or a span such as `3d`.");
const TimeZone = v.optional(noted(Text, "An IANA name. Default: the person's, or else the gateway's."));

function fields<E extends v.ObjectEntries>(entries: E) {
  return v.strictObject(
    entries,
    `is missing or not known: the body is an object of ${Object.keys(entries).join(", ")}`,
  );
}

export const RightsBody = fields({
  actions: v.optional(v.pipe(
    v.array(v.picklist(KNOWN_ACTIONS, `must be one of ${KNOWN_ACTIONS.join(", ")}`), "must be a list"),
    v.minLength(1, "must name at least one action"),
  )),
  locks: v.nullish(noted(
    v.pipe(v.array(Text, "must be a list of serials"), v.minLength(1, "must name at least one lock")),
    "Serials, or null for every lock.",
  )),
  startsAt: v.nullish(TimeText),
  expiresAt: v.nullish(TimeText),
  hours: v.nullish(noted(Text, "Weekly hours as people type them: `Tuesdays 9-12`, `mon-fri 8am-5:30pm`.")),
  timeZone: TimeZone,
  uses: v.nullish(noted(whole(1, MAX_USES), "How many unlocks, opens and pulls from now on.")),
});
export type RightsBody = v.InferOutput<typeof RightsBody>;

export const LinkBody = fields({
  url: v.optional(noted(Text, "The address at which guests reach the page. Default: the root of this request's host.")),
  linkExpiresAt: v.optional(noted(TimeText, "When the link ends, within 90 days. Default: in a week.")),
});
export type LinkBody = v.InferOutput<typeof LinkBody>;

export const InvitationBody = fields({ name: Text, ...LinkBody.entries, ...RightsBody.entries });

export const PersonQuery = v.object({ id: noted(Text, "A person's `id`, as `guest:Anna`.") }, "is missing");

export const Person = v.object({
  id: noted(v.string(), "As `by` in the history."),
  kind: v.picklist(["guest", "user", "token", "bridge"]),
  name: v.string(),
  createdAt: Time,
  lastUsedAt: noted(v.nullable(Time), "The last request, to the minute."),
  signedIn: noted(v.nullable(v.boolean()), "Whether a guest has accepted or a user has a session; null for a token."),
  linkExpiresAt: noted(v.nullable(Time), "The end of a guest's link, while it is open."),
  manageable: noted(v.boolean(), "False if the person has an action that the caller lacks."),
  ...Rights.entries,
});

export const Invitation = v.object({
  link: noted(v.string(), "It works once, and is not shown again."),
  qr: noted(v.string(), "The link's QR code, as a `data:` URL of an SVG image."),
  linkExpiresAt: Time,
  person: Person,
});

export const Preview = v.object({
  name: v.string(),
  doors: noted(v.array(v.string()), "The names of the guest's locks."),
  linkExpiresAt: Time,
  ...Rights.entries,
});

export const Settings = fields({
  historyDays: noted(v.nullable(whole(1, 3650)), "For how many days the history is kept; null if age is no limit."),
});

const Who = { kind: v.picklist(["user", "pin", "keypad"], "must be user, pin or keypad"), id: whole(0, 2 ** 32 - 1) };

export const NameBody = fields({ ...Who, name: noted(v.nullable(Text), "Null takes a given name back.") });

export const Name = v.object({
  ...Who,
  name: v.nullable(v.string()),
  source: v.nullable(v.picklist(["owner", "cloud"])),
});

export const HistoryFilter = v.object({
  serial: v.optional(noted(Text, "Only this lock.")),
  person: v.optional(noted(Text, "Only entries by or about this person: an `id`, or a name in any case.")),
  day: v.optional(noted(Text, "Only this day, as 2031-12-24.")),
  timeZone: v.optional(noted(Text, "The IANA zone of `day`. Default: the gateway's.")),
});
export type HistoryFilter = v.InferOutput<typeof HistoryFilter>;

export const HistoryPage = v.object({ ...HistoryFilter.entries, ...HistoryQuery.entries });

export const HistoryRecord = v.object({
  ...HistoryEntry.entries,
  serial: noted(v.nullable(v.string()), "Null for a change."),
  kind: noted(v.picklist(["move", "refusal", "event", "change"]), "Only `admin` is shown changes."),
  client: noted(v.nullable(v.string()), "The address that the request came from. Only `admin` is shown it."),
  subject: noted(v.nullable(v.string()), "Whom a change concerns."),
  detail: noted(v.nullable(v.string()), "What a change came to."),
});
export type HistoryRecord = v.InferOutput<typeof HistoryRecord>;
