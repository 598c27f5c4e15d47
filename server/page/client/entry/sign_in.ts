// Signing in with a name and a password, with a token, or with a pasted invitation link.
import { Api, Refusal } from "../api.ts";
import { looksLikeSecret } from "../credential.ts";
import { h, notice, setText } from "../dom.ts";
import { field, form } from "../forms.ts";

interface SignInOptions {
  /** Why the form is shown, if something went wrong. */
  readonly reason: string;
  onSecret(secret: string): void;
  /** An app on a home screen has no address bar to open a new link in. */
  onInvitation(secret: string): void;
}

export function signInForm({ reason, onSecret, onInvitation }: SignInOptions): HTMLElement {
  const user = h("input", { name: "user", autocomplete: "username", autocapitalize: "none", spellcheck: "false" });
  const secret = h("input", { name: "secret", type: "password", autocomplete: "current-password", required: true });
  const failure = notice("bad");
  setText(failure, reason);

  async function submit(): Promise<void> {
    const [name, text] = [user.value.trim(), secret.value.trim()];
    if (name) return onSecret(await beginSession(name, secret.value));
    const invitation = /(?:^|#invite=)(lki_[\w-]+)$/.exec(text)?.[1];
    if (invitation) onInvitation(invitation);
    else onSecret(await checkedToken(text));
  }

  const content = [
    field("Name", user),
    field("Password or token", secret, "With a token or an invitation link, leave the name empty."),
    failure,
    h("button", { class: "primary wide" }, "Sign in"),
  ];
  return h("div", { class: "card entry" }, h("h2", {}, "Sign in"), form(submit, failure, ...content));
}

export async function checkedToken(token: string): Promise<string> {
  if (!looksLikeSecret(token)) {
    throw new Refusal(401, "unauthorized", "That is not a token. With a password, give your name too.");
  }
  await new Api(token).request("GET", "api/session");
  return token;
}

async function beginSession(name: string, password: string): Promise<string> {
  const pair = btoa(String.fromCharCode(...new TextEncoder().encode(`${name}:${password}`)));
  const headers = { Authorization: `Basic ${pair}` };
  return (await new Api(null).json<{ token: string }>("POST", "api/session", { headers })).token;
}
