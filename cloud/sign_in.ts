// The authorization-code flow (RFC 6749) with PKCE (RFC 7636), in two halves with no listener between them.
import { isLoopback } from "../internal/loopback.ts";
import { TEDEE_AUTH_URL } from "./audience.ts";
import { baseUrl, endpointUrl, invalid, label } from "./check.ts";
import type { Provider, Tokens } from "./credential.ts";
import { CloudError } from "./errors.ts";
import { providerFields } from "./provider.ts";
import { checkScopes, type OAuthScope, scopeParameter, SCOPES } from "./scopes.ts";
import { describe, requestTokensOnce, type TokenRequestOptions } from "./token_endpoint.ts";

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
  /** The API that the tokens are for. They are then sent to no other origin. */
  readonly apiUrl?: string;
  /** Your own `state`: 1 to 1,024 ASCII characters that nobody can guess. Default: a random one. */
  readonly state?: string;
}

/** What {@linkcode beginSignIn} needs for an OAuth server that is not Tedee's. */
export interface ProviderSignInRequest
  extends Provider, Pick<SignInRequest, "clientId" | "redirectUri" | "responseMode" | "state"> {
  /** Its authorization endpoint. A query that it has is kept. */
  readonly authorizeUrl: string;
}

/** A sign-in that waits for its answer. It is plain JSON: keep it in the user's session, and use it once. */
export interface PendingSignIn extends Required<Omit<SignInRequest, "apiUrl">>, Pick<Tokens, "apiUrl" | "provider"> {
  /** Where to send the user. */
  readonly url: string;
  /** What ties the answer to this sign-in. */
  readonly state: string;
  /** The PKCE verifier, which is secret. */
  readonly verifier: string;
}

/** Options of {@linkcode finishSignIn}. */
export interface FinishSignInOptions extends TokenRequestOptions {
  /** For a server-side application. A public client must leave it out. */
  readonly clientSecret?: string;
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
export async function beginSignIn(request: SignInRequest | ProviderSignInRequest): Promise<PendingSignIn> {
  const { redirectUri, responseMode = "query" } = request;
  const clientId = label("The client id", request.clientId).trim();
  const { endpoint, scope, ...server } = isForProvider(request) ? otherServer(request) : tedeeServer(request);
  if (request.state !== undefined && !/^[ -~]{1,1024}$/.test(request.state)) {
    invalid("The state must have 1 to 1,024 ASCII characters.");
  }
  if (!["query", "form_post", "fragment"].includes(responseMode)) {
    invalid("The response mode must be query, form_post or fragment.");
  }
  const redirect = URL.parse(redirectUri);
  // "localhost:8080" parses too, as a scheme and a path.
  if (!redirect || /[#\s]|^[\w.-]+:\d/.test(redirectUri) || (redirect.protocol === "http:" && !isLoopback(redirect))) {
    invalid("The redirect URI must be a whole URL with no fragment. Plain HTTP is allowed on loopback only.");
  }

  const oauth = await import("oauth4webapi");
  const [state, verifier] = [request.state ?? oauth.generateRandomState(), oauth.generateRandomCodeVerifier()];
  const query = {
    response_type: "code",
    response_mode: responseMode,
    client_id: clientId,
    redirect_uri: redirectUri,
    ...(scope && { scope }),
    state,
    code_challenge: await oauth.calculatePKCECodeChallenge(verifier),
    code_challenge_method: "S256",
  };
  for (const [name, value] of Object.entries(query)) endpoint.searchParams.set(name, value);
  return { url: endpoint.href, state, verifier, clientId, redirectUri, responseMode, ...server };
}

/** Either URL counts, so that a request that lacks the other is refused, and not sent to Tedee. */
function isForProvider(request: SignInRequest | ProviderSignInRequest): request is ProviderSignInRequest {
  return "tokenUrl" in request || "authorizeUrl" in request;
}

function tedeeServer(request: SignInRequest) {
  const authUrl = baseUrl("The sign-in URL", request.authUrl ?? TEDEE_AUTH_URL);
  const asked = checkScopes<OAuthScope>(request.scopes, [...SCOPES, "user_impersonation", "offline_access"]);
  const scopes = [...new Set(["user_impersonation" as const, ...asked])];
  return {
    endpoint: new URL(`${authUrl}/authorize`),
    scope: scopeParameter(scopes),
    authUrl,
    scopes,
    ...(request.apiUrl !== undefined && { apiUrl: baseUrl("The cloud's URL", request.apiUrl) }),
  };
}

function otherServer(request: ProviderSignInRequest) {
  const fields = providerFields(request);
  const endpoint = endpointUrl("The authorize URL", request.authorizeUrl);
  return { endpoint, scope: fields.provider.scopes.join(" "), ...fields };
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
  { clientSecret, ...options }: FinishSignInOptions = {},
): Promise<Tokens> {
  const code = await codeIn(parametersOf(answer), pending);
  const application = { ...pending, clientSecret: clientSecret || null };
  return await requestTokensOnce(application, "authorization_code", { code, code_verifier: pending.verifier }, options);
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
