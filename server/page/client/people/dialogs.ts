// Inviting someone, changing their rights, and handing over their link.
import { BASE, withQuery } from "../api.ts";
import { copyField } from "../copy.ts";
import { buttonRow, Dialog } from "../dialog.ts";
import { button, type Child, h, isolated, notice } from "../dom.ts";
import { field, form } from "../forms.ts";
import type { Invitation, Person } from "../types.ts";
import type { Context } from "../view.ts";
import { dateAndTime } from "../words.ts";
import { rethrowInFormWords, rightsForm } from "./rights_form.ts";

const LOOPBACK = /^(localhost|127\.[\d.]+|\[::1\])$/;

/** The new invitation, or null if none was made. */
export function askToInvite(context: Context): Promise<Invitation | null> {
  const name = h("input", { required: true, autocomplete: "off", autofocus: true });
  const rights = rightsForm(context);
  return formDialog(["Invite someone"], [field("Name", name), ...rights.fields], "Make the link", () => {
    const body = { name: name.value.trim(), url: BASE, ...rights.body() };
    return context.api.json("POST", "api/invitations", { body });
  });
}

/** The person as changed, or null if nothing was saved. */
export function askToChange(context: Context, person: Person): Promise<Person | null> {
  const rights = rightsForm(context, person);
  const save = () =>
    context.api.json<Person>("PATCH", withQuery("api/people", { id: person.id }), { body: rights.body() });
  return formDialog(["Change ", isolated(person.name), "'s access"], rights.fields, "Save", save);
}

export function renewLink(context: Context, { id }: Person): Promise<Invitation> {
  return context.api.json("POST", withQuery("api/people/invitation", { id }), { body: { url: BASE } });
}

export function showLink({ link, qr, linkExpiresAt, person }: Invitation): Promise<void> {
  const terms = `It works once, until ${
    dateAndTime(linkExpiresAt)
  }, for whoever accepts it first. It is not shown again.`;
  const local = "This address works only on this computer. To invite a phone, open this page by the gateway's " +
    "network address, and make a new link.";
  // It rejects when the sheet is dismissed.
  const share = () => navigator.share({ url: link }).catch(() => {});
  const dialog: Dialog = new Dialog(
    ["A link for ", isolated(person.name)],
    h("p", {}, terms),
    LOOPBACK.test(new URL(link).hostname) && h("p", { class: "notice warn" }, local),
    h("img", { class: "qr", src: qr, alt: "The link as a QR code" }),
    copyField("Link", link),
    buttonRow(
      "share" in navigator && button("Share", share),
      button("Done", () => dialog.close(), { class: "primary" }),
    ),
  );
  return dialog.closed;
}

async function formDialog<Result>(
  title: readonly Child[],
  fields: readonly HTMLElement[],
  label: string,
  send: () => Promise<Result>,
): Promise<Result | null> {
  let sent: Promise<Result> | undefined;
  async function submit(): Promise<void> {
    await (sent = send()).catch(rethrowInFormWords);
    dialog.close();
  }
  const failure = notice("bad");
  const buttons = buttonRow(button("Cancel", () => dialog.close()), h("button", { class: "primary" }, label));
  const dialog: Dialog = new Dialog(title, form(submit, failure, ...fields, failure, buttons));
  await dialog.closed;
  // Closing the dialog does not call back a request that is on its way.
  return await sent?.catch(() => null) ?? null;
}
