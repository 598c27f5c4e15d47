// What a guest sees of an invitation. Nothing is spent until they accept it.
import type { Api } from "../api.ts";
import { button, h, heading, icon, isolated, notice } from "../dom.ts";
import { facts, form } from "../forms.ts";
import { actionsInWords, limitsInWords } from "../rights.ts";
import type { InvitationPreview } from "../types.ts";
import { capitalised, list } from "../words.ts";

const ADVICE =
  "The link works once, and your key stays in this browser. So accept it on the phone that you will bring, " +
  "and not in a private tab or inside a chat app. Accepting does not move the lock.";

interface InvitationOptions {
  /** With the link's secret. */
  readonly api: Api;
  readonly preview: InvitationPreview;
  onAccepted(secret: string): void;
  /** Given if someone is signed in here already. */
  readonly onDeclined?: () => void;
}

export function invitationCard({ api, preview, onAccepted, onDeclined }: InvitationOptions): HTMLElement {
  const { name, doors, access } = preview;
  const failure = notice("bad");
  const accept = async () => onAccepted((await api.json<{ token: string }>("POST", "api/invitation")).token);
  return h(
    "div",
    { class: "card entry" },
    h("span", { class: "badge good" }, icon("key")),
    heading("Welcome, ", isolated(name)),
    h("p", {}, "You are invited to use this phone as a key."),
    facts([
      [doors.length === 1 ? "Door" : "Doors", list(doors)],
      ["You may", capitalised(actionsInWords(preview))],
      ...limitsInWords(preview),
    ]),
    access?.message && h("p", { class: "notice warn" }, access.message),
    onDeclined && h("p", { class: "notice warn" }, "Someone is signed in here already. Accepting takes their place."),
    form(accept, failure, failure, h("button", { class: "primary wide" }, "Accept the invitation")),
    onDeclined && button("Not now", onDeclined, { class: "wide" }),
    h("p", { class: "faint advice" }, ADVICE),
  );
}
