// The fields in which someone's rights are given or changed.
import { Refusal } from "../api.ts";
import { h } from "../dom.ts";
import { checkbox, choice, field, fieldset } from "../forms.ts";
import { has } from "../rights.ts";
import type { Action, Person, Rights } from "../types.ts";
import type { Context } from "../view.ts";
import { BROWSER_ZONE, wallTime } from "../words.ts";

const ACTIONS: readonly (readonly [Action, string])[] = [
  ["status", "See whether it is locked"],
  ["lock", "Lock"],
  ["unlock", "Unlock"],
  ["open", "Open, which pulls the latch"],
  ["read", "See everyone's history"],
  ["admin", "Manage people"],
];
const HOURS_HINT = "Such as “Tuesdays 9-12” or “Mon-Fri 8am-5pm; Sat 10-14”.";
const NEW_GUEST: Rights = { actions: ["status", "lock", "unlock"], locks: null, expiresAt: null };
/** The API's names for the fields, with which its refusals begin. */
const FIELD_NAMES: Readonly<Record<string, string>> = {
  actions: "“May”",
  locks: "“Doors”",
  startsAt: "“From”",
  expiresAt: "“Until”",
  hours: "“Hours”",
  timeZone: "“Time zone”",
  uses: "“Uses”",
};

type Body = Record<string, string | number | readonly string[] | null>;

export interface RightsForm {
  readonly fields: readonly HTMLElement[];
  /** For a new guest, the limits that were set. For a person, only what was changed, so that no spent use comes back. */
  body(): Body;
}

export function rightsForm({ caller, doors }: Context, person?: Person): RightsForm {
  const rights = person ?? { ...NEW_GUEST, locks: caller.locks };
  const zone = rights.timeZone ?? BROWSER_ZONE;

  const offered = ACTIONS.filter(([action]) => has(caller, action));
  const actions = offered.map(([action, label]) => ({ label, box: checkbox(action, has(rights, action)) }));
  // A guest has nothing but this page, which has no buttons without a door to put them on.
  const status = actions.find(({ box }) => box.value === "status")?.box;
  if (status?.checked && (person?.kind ?? "guest") === "guest") status.disabled = true;

  const serials = new Set([...doors.keys(), ...rights.locks ?? []]);
  const locks = [...serials].map((serial) => checkbox(serial, rights.locks?.includes(serial) ?? false));
  const everyDoor = checkbox("", rights.locks === null);
  const someDoors = h("div", {}, ...locks.map((box) => choice(box, doors.get(box.value) ?? box.value)));
  everyDoor.onchange = () => someDoors.hidden = everyDoor.checked;
  someDoors.hidden = everyDoor.checked;

  const timeInput = (at?: string | null) => h("input", { type: "datetime-local", value: at ? wallTime(at, zone) : "" });
  const [startsAt, expiresAt] = [timeInput(rights.startsAt), timeInput(rights.expiresAt)];
  const hours = h("input", { value: rights.hours ?? "", placeholder: "Any time", autocomplete: "off" });
  const timeZone = h("input", { value: zone, required: true, autocapitalize: "none", spellcheck: "false" });
  const uses = h("input", { type: "number", max: "100000", placeholder: "No limit" });
  uses.value = String(rights.usesLeft ?? "");
  // Someone who has none left must still be able to have their other rights changed.
  uses.min = rights.usesLeft === 0 ? "0" : "1";

  const ticked = (boxes: HTMLInputElement[]) => boxes.filter((box) => box.checked).map((box) => box.value);
  const read = (): Body => ({
    actions: ticked(actions.map(({ box }) => box)),
    locks: everyDoor.checked ? null : ticked(locks),
    startsAt: startsAt.value || null,
    expiresAt: expiresAt.value || null,
    hours: hours.value.trim() || null,
    timeZone: timeZone.value.trim(),
    uses: uses.value === "" ? null : uses.valueAsNumber,
  });
  const atFirst = read();

  function body(): Body {
    const now = read();
    const differs = (name: string) => JSON.stringify(now[name]) !== JSON.stringify(atFirst[name]);
    // The same time on the clock is another moment in another zone.
    const movesWithZone = (name: string) => name.endsWith("At") && differs("timeZone");
    const wanted = (name: string) => person ? differs(name) || movesWithZone(name) : now[name] !== null;
    return Object.fromEntries(Object.entries(now).filter(([name]) => name === "timeZone" || wanted(name)));
  }

  const fields = [
    fieldset("Doors", caller.locks === null && choice(everyDoor, "All doors"), someDoors),
    fieldset("May", ...actions.map(({ box, label }) => choice(box, label))),
    field("Hours", hours, HOURS_HINT),
    h("div", { class: "pair" }, field("From", startsAt), field("Until", expiresAt)),
    field("Uses", uses, "Each unlock or open is one use. Locking is free."),
    field("Time zone", timeZone),
  ];
  return { fields, body };
}

/** Throws a refusal again, with the field called as the form calls it. */
export function rethrowInFormWords(error: unknown): never {
  if (!(error instanceof Refusal)) throw error;
  throw new Refusal(error.status, error.code, error.message.replace(/^\w+/, (word) => FIELD_NAMES[word] ?? word));
}
