// One entry of the history, in words.
import { h, isolated } from "../dom.ts";
import { stateLabel } from "../doors/looks.ts";
import type { HistoryEntry } from "../types.ts";
import { bareName, capitalised, sentence } from "../words.ts";

const CHANGES: Readonly<Record<string, (subject: string) => string>> = {
  "add": (subject) => `${subject} was added`,
  "invite": (subject) => `${subject} was invited`,
  "accept": (subject) => `${subject} accepted the invitation`,
  "change": (subject) => `${subject}'s access was changed`,
  "password": (subject) => `${subject} got a new password`,
  "sign-out": (subject) => `${subject} was signed out`,
  "revoke": (subject) => `${subject}'s access was revoked`,
  "name": () => "A name was changed",
  "keep-history": () => "The time that the history is kept was changed",
};

/** The outcomes whose codes do not speak for themselves. */
const REASONS: Readonly<Record<string, string>> = {
  "forbidden": "not allowed",
  "unauthorized": "not signed in",
  "cross-site": "asked by another site",
  "not-started": "access had not begun",
  "used-up": "no uses left",
  "clock-untrusted": "the gateway's clock was wrong",
  "throttled": "too many failed sign-ins",
  "expired": "not done in time",
  "superseded": "overtaken by a newer request",
  "repeat": "taken for a retry",
};

/** `door` is given where entries of several doors stand together. */
export function historyItem(entry: HistoryEntry, time: string, door?: string): HTMLElement {
  const { at, kind, what, outcome, client, detail } = entry;
  const failed = kind === "refusal" || what === "jammed" || (kind === "move" && outcome !== "done");
  const circumstances = [door, author(entry), client && `from ${client}`].flatMap((text) => text || []);
  return h(
    "li",
    { class: failed && "bad" },
    h("span", { class: "what" }, headline(entry)),
    h("time", { class: "faint", datetime: at }, time),
    h("span", { class: "faint more" }, ...circumstances.flatMap((text, index) => [index > 0 && " · ", isolated(text)])),
    detail && h("span", { class: "faint more" }, capitalised(detail)),
  );
}

function headline({ kind, what, outcome, subject }: HistoryEntry): string {
  if (kind === "change") return CHANGES[what]?.(bareName(subject ?? "")) ?? sentence(what);
  if (kind === "event") return stateLabel(what) ?? sentence(what);
  const reason = REASONS[outcome ?? ""] ?? outcome?.replaceAll("-", " ");
  if (kind === "refusal") return `${sentence(what)} refused: ${reason}`;
  return outcome === "done" ? `${sentence(what)} done` : `${sentence(what)}: ${reason}`;
}

/** A lock's own event is by something like "keypad (pin 3)". With a name, that becomes "by Anna (keypad)". */
function author({ by, whoName }: HistoryEntry): string | null {
  if (by === null) return null;
  return whoName ? `by ${whoName} (${by.replace(/ \(.*\)$/, "")})` : `by ${bareName(by)}`;
}
