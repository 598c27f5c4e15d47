// The grants of RFC 6749, with the habits of Azure AD B2C. The library loads on first use, so that a personal key
// never pays for it.
import type * as OAuth from "oauth4webapi";
import * as v from "valibot";
import { baseUrl, endpointUrl } from "./check.ts";
import type { Tokens } from "./credential.ts";
import { type CloudCallOptions, deadline, DEFAULT_TIMEOUT_MS } from "./deadline.ts";
import { CloudError } from "./errors.ts";
import { fetchOnce } from "./fetch_once.ts";
import { int, maybe, text } from "./fields.ts";
import { exchange, type Fetch, jsonOf, quote, type Reply, replyError, retryAfter } from "./http.ts";
import { rateLimitMessage } from "./reply.ts";
import { scopeParameter } from "./scopes.ts";

const ASSUMED_LIFE_S = 3600;
const SIGN_IN_AGAIN = "Sign in again with `latchkey login`. Certificates that are still valid go on opening the door.";

const B2C_CURES: Readonly<Record<string, string>> = {
  AADB2C90006: "The redirect URI must be exactly the one registered with Tedee.",
  AADB2C90079: "This client needs its secret.",
  AADB2C90084: "This is a public client: leave the secret out.",
  AADB2C90118: "Reset the password in the Tedee app, then sign in again.",
  AADB2C90182: "The code belongs to another sign-in: start again.",
};

/** Options of a call to a token endpoint. */
export interface TokenRequestOptions extends CloudCallOptions {
  /** Replaces the way requests are sent. */
  readonly fetch?: Fetch;
  /** Given the server's whole reply, which is secret. It may hold more than `Tokens` keeps, such as an ID token. */
  readonly onResponse?: (response: Readonly<Record<string, unknown>>) => void;
}

export type Application = Pick<
  Tokens,
  "clientId" | "clientSecret" | "redirectUri" | "scopes" | "authUrl" | "apiUrl" | "provider"
>;

type GrantType = "authorization_code" | "refresh_token" | "client_credentials";
type Grant = Readonly<Record<string, string>>;

interface Issued {
  readonly tokens: Tokens;
  readonly response: Readonly<Record<string, unknown>>;
}

/** The first request of a sign-in, under the caller's deadline. */
export async function requestTokensOnce(
  application: Application,
  grantType: GrantType,
  grant: Grant,
  { signal, timeoutMs = DEFAULT_TIMEOUT_MS, fetch = fetchOnce, onResponse }: TokenRequestOptions = {},
): Promise<Tokens> {
  using scope = deadline(timeoutMs, signal, "The sign-in server did not answer");
  const { tokens, response } = await requestTokens(application, grantType, grant, fetch, scope.signal);
  onResponse?.(response);
  return tokens;
}

/** Trades the refresh token for new tokens. It has its own deadline and cannot be cancelled. */
export async function refreshTokens(old: Tokens, fetch: Fetch): Promise<Issued> {
  const { refreshToken, refreshExpiresAt } = old;
  using scope = deadline(DEFAULT_TIMEOUT_MS, undefined, "The sign-in server did not answer");
  const hasNoUser = old.provider && old.redirectUri === "";
  if (hasNoUser) return await requestTokens(old, "client_credentials", {}, fetch, scope.signal);
  if (refreshToken === null) throw new CloudError("signed-out", `The sign-in has ended. ${SIGN_IN_AGAIN}`);
  const issued = await requestTokens(old, "refresh_token", { refresh_token: refreshToken }, fetch, scope.signal);
  if (issued.tokens.refreshToken !== null) return issued;
  return { ...issued, tokens: { ...issued.tokens, refreshToken, refreshExpiresAt } };
}

/** B2C wants the redirect URI and the scopes with every grant. Others get just what RFC 6749 gives each one. */
function commonParameters({ provider, redirectUri, scopes }: Application, grantType: GrantType): Grant {
  if (!provider) return { redirect_uri: redirectUri, scope: scopeParameter(scopes) };
  if (grantType === "authorization_code") return { redirect_uri: redirectUri };
  return grantType === "client_credentials" && provider.scopes.length > 0 ? { scope: provider.scopes.join(" ") } : {};
}

async function requestTokens(
  application: Application,
  grantType: GrantType,
  grant: Grant,
  fetch: Fetch,
  signal: AbortSignal,
): Promise<Issued> {
  const { clientId, clientSecret, redirectUri, scopes, authUrl, apiUrl, provider } = application;
  const oauth = await import("oauth4webapi");
  // B2C's issuer is not its discovery URL, so the endpoint is given and nothing is discovered.
  const endpoint = provider
    ? endpointUrl("The token URL", provider.tokenUrl).href
    : `${baseUrl("The sign-in URL", authUrl)}/token`;
  const server = { issuer: authUrl, token_endpoint: endpoint };
  const withSecret = provider?.clientAuth === "basic" ? oauth.ClientSecretBasic : oauth.ClientSecretPost;
  let whole: Issued["response"] = {};
  const client = { client_id: clientId };
  const issuedAt = Date.now();
  const options: OAuth.TokenEndpointRequestOptions = {
    [oauth.allowInsecureRequests]: true, // The checks above allow plain HTTP on loopback only.
    [oauth.customFetch]: async (url, { method, headers, body }) => {
      const reply = await exchange(fetch, url, { method, headers, body, signal });
      const json = jsonOf(reply.text);
      if (reply.status !== 200 || typeof json !== "object") {
        throw refusal(reply, grantType === "refresh_token", [clientSecret, ...Object.values(grant)]);
      }
      whole = { ...json };
      // This is plain OAuth: an ID token could not be checked against an unknown issuer.
      return Response.json({ ...json, id_token: undefined });
    },
  };
  const response = await oauth.genericTokenEndpointRequest(
    server,
    client,
    clientSecret === null ? oauth.None() : withSecret(clientSecret),
    grantType,
    { ...grant, ...commonParameters(application, grantType) },
    options,
  );
  const result = await oauth.processGenericTokenEndpointResponse(server, client, response).catch(() => null);
  // The library's error is dropped because it holds the reply, tokens and all.
  if (!result || !/^[!-~]+$/.test(result.access_token)) {
    throw replyError("bad-reply", "The sign-in server's reply has no usable token.", response);
  }
  const refreshLife = v.parse(maybe(int), result.refresh_token_expires_in);
  const notBefore = v.parse(maybe(int), result.not_before);
  const tokens = {
    accessToken: result.access_token,
    issuedAt,
    expiresAt: issuedAt + (result.expires_in ?? ASSUMED_LIFE_S) * 1000,
    ...(notBefore !== null && { notBefore: notBefore * 1000 }),
    refreshToken: result.refresh_token ?? null,
    refreshExpiresAt: refreshLife === null ? null : issuedAt + refreshLife * 1000,
    clientId,
    clientSecret,
    redirectUri,
    scopes,
    authUrl,
    ...(apiUrl && { apiUrl }),
    ...(provider && { provider }),
  };
  return { tokens, response: whole };
}

const oauthError = maybe(v.object({ error: v.string(), error_description: text }));

function refusal(reply: Reply, refreshing: boolean, secrets: readonly (string | null)[]): CloudError {
  if (reply.status === 429) return replyError("rate-limited", rateLimitMessage(retryAfter(reply.headers)), reply);
  if (reply.status >= 500) return replyError("server", "The sign-in server failed. Try again later.", reply);
  const body = v.parse(oauthError, jsonOf(reply.text));
  if (!body && reply.status === 400) {
    return replyError("sign-in-failed", "The sign-in server refused the grant.", reply);
  }
  if (!body) return replyError("bad-reply", "The sign-in server's reply is not OAuth. Check the sign-in URL.", reply);
  const reason = describe(body.error, body.error_description, secrets);
  if (!refreshing) return replyError("sign-in-failed", `The sign-in failed: ${reason}`, reply);
  const dead = /^(invalid_grant|(interaction|login)_required)$/.test(body.error) ||
    /AADB2C90(080|129)/.test(body.error_description);
  return dead
    ? replyError("signed-out", `The sign-in has ended: ${reason} ${SIGN_IN_AGAIN}`, reply)
    : replyError("sign-in-failed", `The tokens could not be refreshed: ${reason} ${SIGN_IN_AGAIN}`, reply);
}

/** An OAuth error in one line, with the cure if B2C's code is a known one. */
export function describe(error: string, description: string, secrets: readonly (string | null)[] = []): string {
  const [firstLine = ""] = description.trim().split(/[\r\n]/);
  const cure = B2C_CURES[/AADB2C\d+/.exec(description)?.[0] ?? ""];
  const said = quote(firstLine ? `${error}, ${firstLine}` : error, secrets);
  return `"${said}".${cure ? ` ${cure}` : ""}`;
}
