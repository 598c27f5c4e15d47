import { beginSignIn, finishSignIn, readClaims, type Scope } from "../../cloud/mod.ts";
import { variable } from "../../internal/env.ts";
import { printable } from "../../internal/text.ts";
import { choice, command, integer, UsageError } from "../command.ts";
import { runLogin } from "../login_flow.ts";
import { canListen } from "../login_listener.ts";
import { readSecret } from "../secret_input.ts";
import { scopesFrom } from "./cloud/values.ts";

/** What `setup`, `--via cloud` and the `cloud` commands need between them. */
const DEFAULT_SCOPES: readonly Scope[] = [
  "Account.Read",
  "Account.ReadWrite",
  "Device.Read",
  "Device.ReadWrite",
  "DeviceActivity.Read",
  "DeviceCertificate.Operate",
  "DeviceShare.ReadWrite",
  "Lock.Operate",
  "Mobile.ReadWrite",
];

export default command({
  details: "Tedee issues client ids to developers. An owner needs none: `latchkey setup` takes a personal key.\n\n" +
    "A client's secret comes from --client-secret-file or LATCHKEY_CLIENT_SECRET, and is stored with the tokens.",
  flags: {
    "client-id": { value: "ID", help: "The OAuth client's id" },
    "redirect-uri": { value: "URI", help: "Exactly as registered, such as http://127.0.0.1:8765/callback" },
    "no-browser": { help: "Only print the address to visit" },
    "client-secret-file": { value: "FILE", help: "Holds the client's secret; - is standard input" },
    scope: {
      value: "SCOPES",
      multiple: true,
      help: "Ask for only these, with commas. Default: all that Latchkey uses",
    },
    "response-mode": { value: "MODE", help: "query (the default), form_post or fragment" },
    timeout: { value: "SECONDS", help: "How long to wait for the answer. Default 300" },
  },
  async run({ flags }, context) {
    const { "client-id": clientId, "redirect-uri": redirectUri, "client-secret-file": secretFile } = flags;
    if (!clientId || !redirectUri) throw new UsageError("login needs --client-id ID and --redirect-uri URI.");
    const timeoutMs = integer("--timeout", flags.timeout ?? "300", 1, 3600) * 1000;
    const responseMode = choice("--response-mode", flags["response-mode"] ?? "query", [
      "query",
      "form_post",
      "fragment",
    ]);
    const scopes = [...(scopesFrom(flags.scope) ?? DEFAULT_SCOPES), "offline_access"] as const;
    const authUrl = variable("LATCHKEY_AUTH_URL", context.env);
    const pending = await beginSignIn({ clientId, redirectUri, scopes, responseMode, authUrl });
    const redirect = new URL(redirectUri);
    if (responseMode === "form_post" && !canListen(redirect)) {
      throw new UsageError("form_post leaves no address to paste, so it needs an http:// redirect URI on loopback.");
    }
    const clientSecret = secretFile === undefined
      ? variable("LATCHKEY_CLIENT_SECRET", context.env)?.trim()
      : await readSecret(context, "--client-secret-file", secretFile);
    const { tokens: store } = await context.home();

    const tokens = await runLogin(context, {
      url: pending.url,
      redirect,
      browser: !flags["no-browser"],
      timeoutMs,
      async redeem(answer, signal) {
        const tokens = await finishSignIn(pending, answer, { clientSecret, signal });
        // In turn, or a refresh that is under way would put the old sign-in back.
        await store.exclusive(async () => await store.save(tokens), signal);
        return tokens;
      },
    }).catch((error) => {
      if (error === context.signal.reason) context.note("The sign-in was cancelled.");
      throw error;
    });

    const claims = readClaims(tokens.accessToken);
    const who = claims?.email ?? claims?.name;
    const data = { signedIn: true, claims, expiresAt: new Date(tokens.expiresAt) };
    context.result(data, () => printable(typeof who === "string" ? `Signed in as ${who}.` : "Signed in."));
    if (tokens.refreshToken === null) context.note("No refresh token was given, so this sign-in will not last.");
    if (variable("LATCHKEY_PERSONAL_KEY", context.env)) {
      context.note("LATCHKEY_PERSONAL_KEY is set, and is used in place of this sign-in until you unset it.");
    }
  },
});
