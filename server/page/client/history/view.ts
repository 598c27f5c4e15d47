// The history of all doors, with its filters and its export.
import { explain, withQuery } from "../api.ts";
import { button, fill, h, heading, notice, setText, uniqueId } from "../dom.ts";
import { field } from "../forms.ts";
import { has } from "../rights.ts";
import type { HistoryEntry, Person } from "../types.ts";
import { type Context, loader, type View } from "../view.ts";
import { bareName, BROWSER_ZONE, day, isToday, timeOfDay } from "../words.ts";
import { historyItem } from "./item.ts";
import { retentionSetting } from "./retention.ts";

const PAGE = 50;
/** How long a saved file's address stays good. A phone asks before it fetches it. */
const DOWNLOAD_MS = 60_000;

export function historyView(context: Context): View {
  const { api } = context;
  const suggestions = h("datalist", { id: uniqueId() });
  const door = h("select");
  const person = h("input", { type: "search", list: suggestions.id, placeholder: "Everyone", autocomplete: "off" });
  const date = h("input", { type: "date" });
  const [failure, empty, days] = [notice("bad"), notice(), h("div")];
  const older = button("Show older", () => load(), { class: "wide", hidden: true });
  const names = new Set<string>();
  let entries: HistoryEntry[] = [];

  const filters = () => ({ serial: door.value, person: person.value.trim(), day: date.value, timeZone: BROWSER_ZONE });

  function fetchPage(): Promise<HistoryEntry[]> {
    const paging = { limit: String(PAGE), before: String(entries.at(-1)?.id ?? "") };
    return api.json("GET", withQuery("api/history", { ...filters(), ...paging }));
  }

  function draw(page: HistoryEntry[] | null): void {
    entries = entries.concat(page ?? []);
    older.hidden = page ? page.length < PAGE : entries.length === 0;
    setText(empty, page && entries.length === 0 ? "Nothing was found." : "");
    fill(days, ...byDay(entries).map(([title, ofDay]) => dayCard(title, ofDay, context)));
    suggest(entries.flatMap(({ kind, by, whoName }) => whoName ?? (kind === "move" && by ? bareName(by) : [])));
  }

  const load = loader(fetchPage, draw, failure);

  function search(event?: Event): void {
    event?.preventDefault();
    entries = [];
    load();
  }

  function suggest(more: readonly string[]): void {
    for (const name of more) names.add(name);
    fill(suggestions, ...[...names].sort().map((value) => h("option", { value })));
  }

  async function exportCsv(): Promise<void> {
    try {
      const href = URL.createObjectURL(await api.download(withQuery("api/history.csv", filters())));
      h("a", { href, download: "latchkey-history.csv" }).click();
      setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_MS);
    } catch (error) {
      setText(failure, explain(error));
    }
  }

  const retention = has(context.caller, "admin") ? retentionSetting(api) : null;
  const fields = [field("Door", door), field("Person", person), field("Day", date), suggestions];
  return {
    element: h(
      "div",
      { class: "narrow" },
      h("div", { class: "title" }, heading("History"), button("Export CSV", exportCsv)),
      h("form", { class: "card filters", role: "search", onchange: search, onsubmit: search }, ...fields),
      failure,
      empty,
      days,
      older,
      retention?.element,
    ),
    refresh() {
      const chosen = door.value;
      const options = [["", "All doors"] as const, ...context.doors];
      fill(door, ...options.map(([value, name]) => h("option", { value, selected: value === chosen }, name)));
      search();
      retention?.refresh();
      if (!has(context.caller, "admin")) return;
      // Without the suggestions, a name can still be typed.
      api.json<Person[]>("GET", "api/people").then((people) => suggest(people.map(({ name }) => name)), () => {});
    },
  };
}

function byDay(entries: readonly HistoryEntry[]): [title: string, HistoryEntry[]][] {
  const days: [string, HistoryEntry[]][] = [];
  for (const entry of entries) {
    const [title, last] = [isToday(entry.at) ? "Today" : day(entry.at), days.at(-1)];
    if (last?.[0] === title) last[1].push(entry);
    else days.push([title, [entry]]);
  }
  return days;
}

function dayCard(title: string, entries: readonly HistoryEntry[], { doors }: Context): HTMLElement {
  const items = entries.map((entry) =>
    historyItem(entry, timeOfDay(entry.at), entry.serial === null ? undefined : doors.get(entry.serial) ?? entry.serial)
  );
  return h("div", { class: "card" }, h("h3", {}, title), h("ol", { class: "entries" }, ...items));
}
