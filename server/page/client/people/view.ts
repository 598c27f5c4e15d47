// Everyone who has a way in, and what an administrator can do about them.
import { explain, withQuery } from "../api.ts";
import { confirm } from "../dialog.ts";
import { button, fill, h, heading, isolated, notice, setText, type Tone } from "../dom.ts";
import { facts } from "../forms.ts";
import { actionsInWords, limitsInWords } from "../rights.ts";
import type { Person } from "../types.ts";
import { type Context, loader, type View } from "../view.ts";
import { ago, capitalised, dateAndTime, list } from "../words.ts";
import { askToChange, askToInvite, renewLink, showLink } from "./dialogs.ts";

const KINDS: Readonly<Record<Person["kind"], string>> = {
  guest: "Guest",
  user: "User with a password",
  token: "Token",
  bridge: "Bridge API token",
};

/** Gives a sentence that says what was done, or null if it was called off. */
type Task = () => Promise<string | null>;

export function peopleView(context: Context): View {
  const [failure, done, cards] = [notice("bad"), notice("good"), h("ul", { class: "people" })];
  const load = loader(
    () => context.api.json<Person[]>("GET", "api/people"),
    (people) => fill(cards, ...inOrder(people ?? []).map((person) => personCard(context, person, run))),
    failure,
  );

  async function run(task: Task): Promise<void> {
    for (const message of [done, failure]) setText(message, "");
    try {
      const result = await task();
      if (result === null) return;
      await load();
      setText(done, result);
      // The button that had the focus is gone with the old list.
      done.focus();
    } catch (error) {
      setText(failure, explain(error));
      failure.focus();
    }
  }

  async function invite(): Promise<string | null> {
    const invitation = await askToInvite(context);
    if (!invitation) return null;
    await showLink(invitation);
    return `${invitation.person.name} is invited.`;
  }

  done.tabIndex = failure.tabIndex = -1;
  const title = h(
    "div",
    { class: "title" },
    heading("People"),
    button("Invite", () => run(invite), { class: "primary" }),
  );
  return {
    element: h("div", {}, title, failure, done, cards),
    refresh() {
      setText(done, "");
      return load();
    },
  };
}

/** People before programs, and then by name. */
function inOrder(people: Person[]): Person[] {
  const rank = ({ kind }: Person) => Object.keys(KINDS).indexOf(kind);
  return people.sort((a, b) => rank(a) - rank(b) || a.name.localeCompare(b.name));
}

function personCard(context: Context, person: Person, run: (task: Task) => void): HTMLElement {
  const { name, kind, locks, lastUsedAt, linkExpiresAt } = person;
  const [standing, tone] = standingOf(person);
  const buttons = tasksFor(context, person).map(([label, task]) =>
    button(label, () => run(task), {
      "aria-label": `${label}: ${name}`,
      class: label === "Revoke" && "bad",
    })
  );
  const what = KINDS[kind] + (person.id === context.caller.name ? " (you)" : "");
  return h(
    "li",
    { class: "card person" },
    h("div", { class: "title" }, h("h3", {}, isolated(name)), h("span", { class: `tag ${tone}` }, standing)),
    h("p", { class: "faint" }, what),
    facts([
      ["May", capitalised(actionsInWords(person))],
      ["Doors", locks ? list(locks.map((serial) => context.doors.get(serial) ?? serial)) : "All"],
      ...limitsInWords(person),
      ...linkExpiresAt ? [["Link", `Open until ${dateAndTime(linkExpiresAt)}`] as const] : [],
      ["Last use", lastUsedAt ? capitalised(ago(lastUsedAt)) : "None recorded"],
    ]),
    person.manageable
      ? h("div", { class: "buttons" }, ...buttons)
      : h("p", { class: "notice" }, "They have rights that you lack, so you cannot change them."),
  );
}

function standingOf({ kind, access, signedIn, linkExpiresAt }: Person): [string, Tone] {
  if (access?.refusal === "expired") return ["Ended", "bad"];
  if (kind === "guest" && !signedIn) return linkExpiresAt ? ["Invited", "warn"] : ["Needs a link", "bad"];
  if (access?.refusal === "used-up") return ["No uses left", "bad"];
  if (access?.refusal === "clock-untrusted") return ["Clock is wrong", "bad"];
  if (access?.refusal === "not-started") return ["Not yet", ""];
  return access?.refusal ? ["Outside hours", ""] : ["Has access", "good"];
}

function tasksFor(context: Context, person: Person): [label: string, Task][] {
  const { id, name, kind } = person;
  const yourself = id === context.caller.name ? " This is you: you will be signed out here." : "";

  async function change(): Promise<string | null> {
    return await askToChange(context, person) && `${name}'s access is changed.`;
  }

  async function newLink(): Promise<string | null> {
    const consequence = "An older link stops working. Once the new one is accepted, the old phone is signed out.";
    if (!await confirm(["Make a new link for ", isolated(name), "?"], consequence, "Make the link")) return null;
    await showLink(await renewLink(context, person));
    return `${name} has a new link.`;
  }

  async function signOut(): Promise<string | null> {
    const wayBack = kind === "guest" ? "They need a new link to get back in." : "Their password still works.";
    const consequence = `This signs out all their phones and browsers. ${wayBack}${yourself}`;
    if (!await confirm(["Sign out ", isolated(name), "?"], consequence, "Sign out")) return null;
    await context.api.request("POST", withQuery("api/people/sign-out", { id }));
    return `${name} is signed out.`;
  }

  async function revoke(): Promise<string | null> {
    const consequence = `Their access ends at once, and they leave this list. The history stays.${yourself}`;
    if (!await confirm(["Revoke ", isolated(name), "'s access?"], consequence, "Revoke")) return null;
    await context.api.request("DELETE", withQuery("api/people", { id }));
    return `${name}'s access is revoked.`;
  }

  const tasks: [string, Task][] = [["Change", change]];
  if (kind === "guest") tasks.push(["New link", newLink]);
  if (person.signedIn || person.linkExpiresAt) tasks.push(["Sign out", signOut]);
  return [...tasks, ["Revoke", revoke]];
}
