// The page's script begins here. It decides who is at the page, and shows the screen for them.
// After a change in this folder, run `deno task page`: the gateway serves the bundle in ../generated/.
import { Api, explain, isUnauthorized, Refusal } from "./api.ts";
import { App } from "./app.ts";
import {
  endsAtSignOut,
  isGuestSecret,
  looksLikeSecret,
  onSecretChange,
  storedSecret,
  storeSecret,
} from "./credential.ts";
import { closeDialogs, confirm } from "./dialog.ts";
import { button, byId, fill, h } from "./dom.ts";
import { deadEnd } from "./entry/dead_end.ts";
import { invitationCard } from "./entry/invitation.ts";
import { checkedToken, signInForm } from "./entry/sign_in.ts";
import { describeApp } from "./home_screen.ts";
import type { Caller, InvitationPreview } from "./types.ts";

const RETRY_MS = 2_000;

let app: App | undefined;
/** Counts the screens, so that a slow answer cannot replace a later one. */
let screens = 0;

/** Gives a function that tells whether this screen is still the one that is shown. */
function show(screen: HTMLElement): () => boolean {
  app?.stop();
  app = undefined;
  closeDialogs();
  document.title = "Latchkey";
  byId("account").hidden = true;
  fill(byId("screen"), screen);
  screen.querySelector<HTMLElement>("[tabindex], input")?.focus({ preventScroll: true });
  const shown = ++screens;
  return () => shown === screens;
}

function showWaiting(): () => boolean {
  return show(h("p", { class: "faint waiting", role: "status" }, "Connecting…"));
}

function showApp(secret: string | null): void {
  showWaiting();
  app = new App(new Api(secret), (reason) => onUnauthorized(secret, reason));
  fill(byId("screen"), app.tabs.element);
  byId("account").hidden = false;
  byId("sign-out").hidden = secret === null;
}

function showSignIn(reason = ""): void {
  show(signInForm({ reason, onSecret: signIn, onInvitation: showInvitation }));
}

function signIn(secret: string): void {
  storeSecret(secret);
  showApp(secret);
}

/** Goes on as whoever was here last. Inside Home Assistant, that is whoever Home Assistant says. */
async function resume(): Promise<void> {
  const secret = storedSecret();
  if (secret !== null) return showApp(secret);
  const isShown = showWaiting();
  while (isShown()) {
    try {
      const { name } = await new Api(null).json<Caller>("GET", "api/session");
      if (isShown()) name.startsWith("ha:") ? showApp(null) : showSignIn();
    } catch (error) {
      // In a frame there is nothing to sign in with, so the only way on is to try again.
      if (self !== top && !(error instanceof Refusal)) {
        await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      } else if (isShown()) {
        showSignIn(isUnauthorized(error) ? "" : explain(error));
      }
    }
  }
}

function onUnauthorized(secret: string | null, reason: string): void {
  if (secret === null) return void show(deadEnd("No access", reason, button("Try again", resume)));
  if (isGuestSecret(secret)) {
    // The secret is kept: it works again if the owner extends the access, and the guest could not get it back.
    const explanation = "It has run out, or the owner has ended it. Ask them for more time or for a new link.";
    const ways = [button("Try again", () => showApp(secret)), button("Use a new link", () => showSignIn())];
    return void show(deadEnd("Your access has ended", explanation, ...ways));
  }
  storeSecret(null);
  showSignIn(reason);
}

async function signOut(): Promise<void> {
  const api = app?.api;
  if (!api?.secret) return;
  const consequence = "This phone stops being a key. To get back in, you need a new link from the owner.";
  if (isGuestSecret(api.secret) && !await confirm(["Sign out?"], consequence, "Sign out")) return;
  // This browser forgets the secret whether or not the gateway hears of it.
  if (endsAtSignOut(api.secret)) api.request("DELETE", "api/session").catch(() => {});
  storeSecret(null);
  showSignIn();
}

async function showInvitation(secret: string): Promise<void> {
  // Out of the address bar, but still there after a reload.
  history.replaceState({ invite: secret }, "", location.pathname);
  const isShown = showWaiting();
  const api = new Api(secret);
  try {
    const preview = await api.json<InvitationPreview>("GET", "api/invitation");
    const onAccepted = (token: string) => leaveInvitation(() => signIn(token));
    const onDeclined = await isSignedIn() ? () => leaveInvitation(resume) : undefined;
    if (isShown()) show(invitationCard({ api, preview, onAccepted, onDeclined }));
  } catch (error) {
    if (!isShown()) return;
    if (!isUnauthorized(error) && looksLikeSecret(secret)) {
      show(deadEnd("The invitation did not open", explain(error), button("Try again", () => showInvitation(secret))));
    } else if (isGuestSecret(storedSecret())) {
      // Guests come back by the link that they were sent, long after it is spent.
      leaveInvitation(resume);
    } else {
      const explanation = "It has been used, has run out or is not whole. Ask whoever invited you for a new link.";
      show(deadEnd("This link does not work", explanation, button("Go to the page", () => leaveInvitation(resume))));
    }
  }
}

function leaveInvitation(next: () => unknown): void {
  history.replaceState(null, "", location.pathname);
  next();
}

/** If the gateway does not say otherwise, a stored secret counts as good. */
async function isSignedIn(): Promise<boolean> {
  const secret = storedSecret();
  return secret !== null && await checkedToken(secret).then(() => true, (error) => !isUnauthorized(error));
}

/** An app on an iPhone's home screen comes this way at every start, perhaps with a token that has been replaced. */
async function useToken(token: string): Promise<void> {
  history.replaceState(null, "", location.pathname);
  if (token === storedSecret()) return showApp(token);
  const isShown = showWaiting();
  try {
    await checkedToken(token);
    if (isShown()) signIn(token);
  } catch (error) {
    if (!isShown()) return;
    if (storedSecret() !== null) await resume();
    else if (isUnauthorized(error)) onUnauthorized(token, explain(error));
    else show(deadEnd("The page did not open", explain(error), button("Try again", () => useToken(token))));
  }
}

/** A link may carry a secret after `#`. That part of an address is never sent anywhere. Says whether it had one. */
function followLink(): boolean {
  const fragment = new URLSearchParams(location.hash.slice(1));
  const token = fragment.get("token");
  const invitation: string | undefined = fragment.get("invite") ?? history.state?.invite;
  if (token) useToken(token);
  else if (invitation) showInvitation(invitation);
  return Boolean(token || invitation);
}

byId("sign-out").onclick = signOut;
addEventListener("hashchange", () => followLink() || app?.tabs.followAddress());
onSecretChange(resume);
if (!followLink()) resume();
describeApp();
