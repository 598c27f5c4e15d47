// Adding the page to a phone's home screen.
//
// Android's home-screen app shares the browser's storage, so it needs only a manifest. That holds no secret, since the
// browser may send it to its maker to be packaged. Apple's has storage of its own, so the secret must travel in the
// address that it starts from. Given no manifest, Safari takes that from the address bar.
import { BASE } from "./api.ts";
import { copyField } from "./copy.ts";
import { isGuestSecret } from "./credential.ts";
import { buttonRow, Dialog } from "./dialog.ts";
import { button, type Child, h, icon } from "./dom.ts";

const GREEN = "#176b4d";
const KEYHOLE = "M10.6 12.7a3.2 3.2 0 1 1 2.8 0l.9 5.3H9.7z";
/** Only Apple's browsers have `navigator.standalone`. */
const IS_APPLE = "standalone" in navigator;

/** Gives the browser the app's name and icon. They are made here, so that the gateway needs no further open route. */
export function describeApp(): void {
  if (IS_APPLE) return document.head.append(h("link", { rel: "apple-touch-icon", href: iconUrl(180) }));
  const manifest = {
    name: "Latchkey",
    start_url: BASE,
    scope: BASE,
    display: "standalone",
    icons: [192, 512].map((size) => ({
      src: iconUrl(size),
      sizes: `${size}x${size}`,
      type: "image/png",
      purpose: "any maskable",
    })),
  };
  const href = `data:application/manifest+json,${encodeURIComponent(JSON.stringify(manifest))}`;
  document.head.append(h("link", { rel: "manifest", href }));
}

/** A button that explains the way, unless the page is on a home screen already or inside another. */
export function homeScreenOffer(secret: string | null): Child {
  if (secret === null || matchMedia("(display-mode: standalone)").matches) return null;
  const carriesSecret = IS_APPLE && isGuestSecret(secret);
  const onclick = () => carriesSecret ? explainWithSecret(secret) : explain().closed;
  return h(
    "div",
    { class: "offer faint" },
    h("button", { type: "button", class: "quiet", onclick }, icon("phone"), "Add to home screen"),
    carriesSecret && h("p", {}, "Safari may forget your key after a week without a visit. The home screen keeps it."),
  );
}

function explain(...more: Child[]): Dialog {
  const steps = IS_APPLE
    ? ["Leave this message open, and tap the browser's Share button.", "Choose “Add to Home Screen”, and then “Add”."]
    : ["Open the browser's menu.", "Choose “Add to Home screen” or “Install”."];
  const dialog: Dialog = new Dialog(
    ["Add to home screen"],
    h("ol", { class: "steps" }, ...steps.map((step) => h("li", {}, step))),
    ...more,
    buttonRow(button("Done", () => dialog.close(), { class: "primary", autofocus: true })),
  );
  return dialog;
}

/** Only for a guest. Everyone else can sign in again in the app. */
async function explainWithSecret(secret: string): Promise<void> {
  history.replaceState(null, "", `#${new URLSearchParams({ token: secret })}`);
  await explain(
    h("p", { class: "notice warn" }, "While this is open, the page's address holds your key. Send it to nobody."),
    h("details", {}, h("summary", {}, "If the app asks you to sign in"), copyField("Paste this as the token", secret)),
  ).closed;
  history.replaceState(null, "", location.pathname);
}

function iconUrl(size: number): string {
  const canvas = h("canvas", { width: String(size), height: String(size) });
  const pen = canvas.getContext("2d");
  if (pen) {
    pen.scale(size / 24, size / 24);
    pen.fillStyle = GREEN;
    pen.fillRect(0, 0, 24, 24);
    pen.fillStyle = "#fff";
    pen.fill(new Path2D(KEYHOLE));
  }
  return canvas.toDataURL("image/png");
}
