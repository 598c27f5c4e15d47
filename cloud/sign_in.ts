// The authorization-code flow (RFC 6749) with PKCE (RFC 7636), in two halves with no listener between them.
import { baseUrl, invalid, isLoopback, label } from "./check.ts";
import type { Tokens } from "./credential.ts";
import { CloudError } from "./errors.ts";
import { fetchOnce } from "./fetch_once.ts";
import type { Fetch } from "./http.ts";
import { checkScopes, type OAuthScope, scopeParameter, SCOPES } from "./scopes.ts";
import { describe, redeemCode } from "./token_endpoint.ts";
import { type CloudCallOptions, deadline, DEFAULT_TIMEOUT_MS } from "./transport.ts";

const DEFAULT_AUTH_URL = "https://tedee.b2clogin.com/tedee.onmicrosoft.com/B2C_1A_Signup_Signin_With_Kmsi/oauth2/v2.0";
const MAX_ANSWER_LENGTH = 65_536;
const FORGOT_PASSWORD = "AADB2C90118";

/** How the answer comes back: in the query, as a posted form, or after the `#`, which only the browser sees. */
export type ResponseMode = "query" | "form_post" | "fragment";

/** What {@linkcode beginSignIn} needs. */
export interface SignInRequest {
  /** The id that Tedee issued for your application. */
  readonly clientId: string;
  /** Exactly as registered with Tedee. */
  readonly redirectUri: string;
  /** Include `offline_access` to stay signed in. `user_impersonation` is added. */
  readonly scopes: readonly OAuthScope[];
  /** Default `query`. */
  readonly responseMode?: ResponseMode;
  /** The OAuth prefix, to which `/authorize` and `/token` are added. Default: Tedee's. */
  readonly authUrl?: string;
}

/** A sign-in that waits for its answer. It is plain JSON: keep it in the user's session, and use it once. */
export interface PendingSignIn extends Required<SignInRequest> {
  /** Where to send the user. */
  readonly url: string;
  /** What ties the answer to this sign-in. */
  readonly state: string;
  /** The PKCE verifier, which is secret. */
  readonly verifier: string;
}

/** Options of {@linkcode finishSignIn}. */
export interface FinishSignInOptions extends CloudCallOptions {
  /** For a server-side application. A public client must leave it out. */
  readonly clientSecret?: string;
  /** Replaces the way requests are sent. */
  readonly fetch?: Fetch;
}

/**
 * The first half of a sign-in: makes the URL to send the user to. It sends nothing.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { beginSignIn, finishSignIn, memoryTokenStore, TedeeCloud } from "@latchkey/tedee/cloud";
 * import { startSimulation } from "@latchkey/tedee/sim";
 *
 * await using simulation = await startSimulation();
 * const { authUrl, url } = simulation.cloud;
 * const pending = await beginSignIn({
 *   clientId: "my-app",
 *   redirectUri: "https://app.example/signed-in",
 *   scopes: ["Device.Read", "offline_access"],
 *   authUrl,
 * });
 *
 * // This is the browser's part.
 * const redirect = await fetch(pending.url, { redirect: "manual" });
 * await redirect.body?.cancel();
 *
 * const tokens = await finishSignIn(pending, redirect.headers.get("location")!);
 * const cloud = new TedeeCloud({ tokens: memoryTokenStore(tokens) }, { url });
 * assert.equal((await cloud.locks.list()).length, simulation.locks.length);
 * ```
 */
export async function beginSignIn(request: SignInRequest): Promise<PendingSignIn> {
  const { redirectUri, responseMode = "query" } = request;
  const clientId = label("The client id", request.clientId).trim();
  const authUrl = baseUrl("The sign-in URL", request.authUrl ?? DEFAULT_AUTH_URL);
  const asked = checkScopes<OAuthScope>(request.scopes, [...SCOPES, "user_impersonation", "offline_access"]);
  const scopes = [...new Set(["user_impersonation" as const, ...asked])];
  if (!["query", "form_post", "fragment"].includes(responseMode)) {
    invalid("The response mode must be query, form_post or fragment.");
  }
  const redirect = URL.parse(redirectUri);
  // "localhost:8080" parses too, as a scheme and a path.
  if (!redirect || /[#\s]|^[\w.-]+:\d/.test(redirectUri) || (redirect.protocol === "http:" && !isLoopback(redirect))) {
    invalid("The redirect URI must be a whole URL with no fragment. Plain HTTP is allowed on loopback only.");
  }

  const oauth = await import("oauth4webapi");
  const [state, verifier] = [oauth.generateRandomState(), oauth.generateRandomCodeVerifier()];
  const query = new URLSearchParams({
    response_type: "code",
    response_mode: responseMode,
    client_id: clientId,
    redirect_uri: redirectUri,
    scope: scopeParameter(scopes),
    state,
    code_challenge: await oauth.calculatePKCECodeChallenge(verifier),
    code_challenge_method: "S256",
  });
  return {
    url: `${authUrl}/authorize?${query}`,
    state,
    verifier,
    clientId,
    redirectUri,
    scopes,
    responseMode,
    authUrl,
  };
}

/**
 * The second half: checks the answer, and trades its code for tokens. The answer is the address that the browser was
 * sent to, with its query or fragment, or the form that it posted.
 *
 * It fails with `wrong-state` or `invalid` when the answer is not this sign-in's, which may then go on waiting, and
 * with `sign-in-denied` or `sign-in-failed` when the sign-in is over.
 */
export async function finishSignIn(
  pending: PendingSignIn,
  answer: string | URL | URLSearchParams,
  { signal, timeoutMs = DEFAULT_TIMEOUT_MS, clientSecret, fetch = fetchOnce }: FinishSignInOptions = {},
): Promise<Tokens> {
  const code = await codeIn(parametersOf(answer), pending);
  using scope = deadline(timeoutMs, signal);
  const application = { ...pending, clientSecret: clientSecret || null };
  return await redeemCode(application, { code, verifier: pending.verifier }, fetch, scope.signal);
}

function parametersOf(answer: string | URL | URLSearchParams): URLSearchParams {
  if (answer instanceof URLSearchParams) return new URLSearchParams(answer);
  const text = String(answer);
  if (text.length > MAX_ANSWER_LENGTH) invalid(`The answer is over ${MAX_ANSWER_LENGTH} characters long.`);
  // Any of the address, its query, its fragment or a form may have been pasted, and with quotes round it.
  const parts = text.trim().replace(/^["'<]|["'>]$/g, "").split("#").map((part) => part.replace(/^[^?=]*\?/, ""));
  return parts.map((part) => new URLSearchParams(part)).findLast(isAnswer) ?? new URLSearchParams();
}

function isAnswer(parameters: URLSearchParams): boolean {
  return Boolean(parameters.get("code") || parameters.get("error"));
}

async function codeIn(parameters: URLSearchParams, { authUrl, clientId, state }: PendingSignIn): Promise<string> {
  if (!isAnswer(parameters)) {
    invalid("That is not a sign-in's answer: it has no code. Copy the browser's whole address.");
  }
  const oauth = await import("oauth4webapi");
  parameters.delete("iss"); // The issuer's name is not known, and there is one server to mix up with none.
  try {
    // The library takes a missing expectation as "no state wanted"; a lost session must not be read that way.
    oauth.validateAuthResponse({ issuer: authUrl }, { client_id: clientId }, parameters, state ?? "");
    return parameters.get("code") ?? "";
  } catch (error) {
    if (!(error instanceof oauth.AuthorizationResponseError)) {
      throw new CloudError("wrong-state", "That answer does not belong to this sign-in, so it was not used.");
    }
    const description = error.error_description ?? "";
    const reason = describe(error.error, description);
    throw error.error === "access_denied" && !description.includes(FORGOT_PASSWORD)
      ? new CloudError("sign-in-denied", `The sign-in was denied: ${reason}`)
      : new CloudError("sign-in-failed", `The sign-in failed: ${reason}`);
  }
}
