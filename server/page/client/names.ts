// The names behind the numbers by which a lock says who opened it.
import { type Api, lockPath } from "./api.ts";
import { fill, h, heading, isolated, notice, setText } from "./dom.ts";
import { field, form } from "./forms.ts";
import type { Opener } from "./types.ts";
import { type Context, loader, type View } from "./view.ts";

const KINDS: Readonly<Record<Opener["kind"], string>> = {
  user: "Tedee user",
  pin: "PIN",
  keypad: "Fingerprint or keypad",
};
const INTRODUCTION = "A lock knows people by number. The names here stand for those numbers in the history. " +
  "Empty a name to go back to the one in your Tedee account.";

interface Door {
  readonly serial: string;
  readonly name: string;
  readonly openers: readonly Opener[];
}

export function namesView(context: Context): View {
  const { api } = context;
  const [failure, cards] = [notice("bad"), h("div")];

  function fetchDoors(): Promise<Door[]> {
    return Promise.all(
      [...context.doors].map(async ([serial, name]) => ({ serial, name, openers: await fetchOpeners(api, serial) })),
    );
  }

  function card({ serial, name, openers }: Door): HTMLElement {
    return h(
      "div",
      { class: "card" },
      h("h3", {}, isolated(name)),
      ...openers.map((opener) => nameForm(api, serial, opener)),
      openers.length === 0 && h("p", { class: "faint" }, "Nobody has used the app, a PIN or a fingerprint here yet."),
    );
  }

  const title = h("div", { class: "title" }, heading("Names"));
  return {
    element: h("div", { class: "narrow" }, title, h("p", { class: "faint" }, INTRODUCTION), failure, cards),
    refresh: loader(fetchDoors, (doors) => fill(cards, ...doors?.map(card) ?? []), failure),
  };
}

function fetchOpeners(api: Api, serial: string): Promise<Opener[]> {
  return api.json("GET", `${lockPath(serial)}/names`);
}

function nameForm(api: Api, serial: string, { kind, id, name }: Opener): HTMLElement {
  const label = `${KINDS[kind]} ${id}`;
  const [failure, saved] = [notice("bad"), notice("good")];
  const input = h("input", { value: name ?? "", maxlength: "100", placeholder: "No name", autocomplete: "off" });
  input.name = `${kind}-${id}`;

  async function save(): Promise<void> {
    setText(saved, "");
    await api.request("PUT", `${lockPath(serial)}/names`, { body: { kind, id, name: input.value.trim() || null } });
    const now = (await fetchOpeners(api, serial)).find((opener) => opener.kind === kind && opener.id === id);
    // A user has one name for all doors, and may have a field under each.
    const fields = kind === "user" ? document.getElementsByName(input.name) : [input];
    for (const each of fields) if (each instanceof HTMLInputElement) each.value = now?.name ?? "";
    setText(saved, kind === "user" ? "Saved, for all doors." : "Saved.");
  }

  const row = h(
    "div",
    { class: "inline" },
    field(label, input),
    h("button", { "aria-label": `Save ${label}` }, "Save"),
  );
  return form(save, failure, row, failure, saved);
}
