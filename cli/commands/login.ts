import {
  beginSignIn,
  finishSignIn,
  type FinishSignInOptions,
  type Provider,
  readClaims,
  type Scope,
  signInAsClient,
  TEDEE_API_URL,
  type Tokens,
} from "../../cloud/mod.ts";
import { variable } from "../../internal/env.ts";
import { printable } from "../../internal/text.ts";
import { choice, command, type Context, type Input, integer, UsageError, words } from "../command.ts";
import { type LoginFlow, runLogin } from "../login_flow.ts";
import { canListen } from "../login_listener.ts";
import { overridingVariable, PRINT_FLAG, tokenPrinter, tokenStore } from "../login_tokens.ts";
import { readSecret } from "../secret_input.ts";
import { scopesFrom, SETUP_SCOPES, warnOfAccountScope } from "./cloud/scopes.ts";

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

const FLAGS = {
  "client-id": { value: "ID", help: "The OAuth client's id" },
  "redirect-uri": {
    value: "URI",
    help: "As registered, such as http://127.0.0.1:8765/callback. Port 0 is any free one",
  },
  "no-browser": { help: "Only print the address to visit" },
  "client-secret-file": { value: "FILE", help: "Holds the client's secret; - is standard input" },
  scope: { value: "SCOPES", multiple: true, help: "Ask for only these, with commas. Default: all that Latchkey uses" },
  "response-mode": { value: "MODE", help: "query (the default), form_post or fragment" },
  state: { value: "TEXT", help: "Your own state, in place of a random one" },
  timeout: { value: "SECONDS", help: "How long to wait for the answer. Default 300" },
  ...PRINT_FLAG,
  "authorize-url": { value: "URL", help: "Another provider's authorization endpoint" },
  "token-url": { value: "URL", help: "Another provider's token endpoint" },
  "client-auth": { value: "HOW", help: "How that provider takes the secret: post (the default) or basic" },
  "client-credentials": { help: "Get a token from that provider for the client itself, with no browser" },
} as const;

type Flags = Input<typeof FLAGS>["flags"];

export default command({
  details: `Tedee issues client ids to developers. An owner needs none: \`latchkey setup\` takes a personal key.

The default scopes include Account.ReadWrite, which can also delete the Tedee account. --scope setup asks for only what
setup needs: ${SETUP_SCOPES.join(", ")}.

A client's secret comes from --client-secret-file or LATCHKEY_CLIENT_SECRET, and is stored with the tokens.

With --token-url it signs in to another provider, and passes --scope on as it is. Those tokens are kept apart, and are
never sent to Tedee. \`latchkey oauth token --other\` prints one.`,
  flags: FLAGS,
  async run({ flags }, context) {
    const { "client-id": clientId, "client-secret-file": secretFile } = flags;
    if (!clientId) throw new UsageError("login needs --client-id ID and --redirect-uri URI.");
    const provider = providerFrom(flags);
    const printer = tokenPrinter(context, flags.print);
    const clientSecret = secretFile === undefined
      ? variable("LATCHKEY_CLIENT_SECRET", context.env)?.trim()
      : await readSecret(context, "--client-secret-file", secretFile);
    const options = { clientSecret, onResponse: printer?.onResponse, signal: context.signal };
    const store = tokenStore(await context.home(), provider !== undefined);
    // In turn, or a refresh that is under way would put the old sign-in back.
    const keep = (tokens: Tokens) => store.exclusive(async () => (await store.save(tokens), tokens), context.signal);

    const signingIn = provider && flags["client-credentials"]
      ? signInAsClient({ ...provider, clientId, clientSecret: clientSecret ?? "" }, options).then(keep)
      : runLogin(context, browserFlow(context, flags, { clientId, provider, options, keep }));
    const tokens = await signingIn.catch((error) => {
      if (error === context.signal.reason) context.note("The sign-in was cancelled.");
      throw error;
    });

    const claims = readClaims(tokens.accessToken);
    const who = claims?.email ?? claims?.name;
    const data = { signedIn: true, claims, expiresAt: new Date(tokens.expiresAt) };
    if (printer) printer.print(tokens);
    else context.result(data, () => printable(typeof who === "string" ? `Signed in as ${who}.` : "Signed in."));
    if (tokens.refreshToken === null && !flags["client-credentials"]) {
      context.note("No refresh token was given, so this sign-in will not last.");
    }
    const override = !provider && overridingVariable(context);
    if (override) context.note(`${override} is set, and is used in place of this sign-in until you unset it.`);
  },
});

/** Nothing for Tedee's own sign-in. */
function providerFrom(flags: Flags): Provider | undefined {
  const tokenUrl = flags["token-url"];
  if (tokenUrl === undefined) {
    const stray = (["authorize-url", "client-auth", "client-credentials"] as const).find((name) => flags[name]);
    if (stray) throw new UsageError(`--${stray} is for another provider than Tedee, and needs --token-url URL.`);
    return undefined;
  }
  if (flags["client-credentials"] === (flags["authorize-url"] !== undefined)) {
    throw new UsageError("With --token-url, give either --authorize-url URL or --client-credentials.");
  }
  const clientAuth = choice("--client-auth", flags["client-auth"] ?? "post", ["post", "basic"]);
  return { tokenUrl, scopes: words(flags.scope.join()), clientAuth };
}

function browserFlow(context: Context, flags: Flags, { clientId, provider, options, keep }: {
  readonly clientId: string;
  readonly provider: Provider | undefined;
  readonly options: FinishSignInOptions;
  readonly keep: (tokens: Tokens) => Promise<Tokens>;
}): LoginFlow<Tokens> {
  const { "redirect-uri": redirectUri, state } = flags;
  if (!redirectUri) throw new UsageError("login needs --client-id ID and --redirect-uri URI.");
  const responseMode = choice("--response-mode", flags["response-mode"] ?? "query", ["query", "form_post", "fragment"]);
  if (responseMode === "form_post" && !canListen(redirectUri)) {
    throw new UsageError("form_post leaves no address to paste, so it needs an http:// redirect URI on loopback.");
  }
  const server = provider ? { ...provider, authorizeUrl: flags["authorize-url"] ?? "" } : tedeeServer(context, flags);
  return {
    redirectUri,
    browser: !flags["no-browser"],
    timeoutMs: integer("--timeout", flags.timeout ?? "300", 1, 3600) * 1000,
    quiet: context.json || flags.print !== undefined,
    async begin(redirectUri) {
      const pending = await beginSignIn({ ...server, clientId, redirectUri, responseMode, state });
      warnOfAccountScope(context, pending.scopes);
      return {
        url: pending.url,
        redeem: async (answer, signal) => await keep(await finishSignIn(pending, answer, { ...options, signal })),
      };
    },
  };
}

function tedeeServer({ env }: Context, flags: Flags) {
  const authUrl = variable("LATCHKEY_AUTH_URL", env);
  // Another sign-in server's tokens are not for Tedee's API unless LATCHKEY_CLOUD_URL says so.
  const apiUrl = variable("LATCHKEY_CLOUD_URL", env) ?? (authUrl === undefined ? TEDEE_API_URL : undefined);
  return { authUrl, apiUrl, scopes: [...(scopesFrom(flags.scope) ?? DEFAULT_SCOPES), "offline_access"] as const };
}
