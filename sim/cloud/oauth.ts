// A sign-in server with the habits of Azure AD B2C. It shows no page: the owner agrees at once.
import { createHash } from "node:crypto";
import { OWNER } from "./account.ts";
import { ALL_SCOPES } from "./keys.ts";
import { json, type SimReply } from "./route.ts";

const SCOPE_PREFIX = "https://tedee.onmicrosoft.com/api/";
const CODE_LIFE_MS = 600_000;
const REFRESH_LIFE_S = 14 * 86_400;

interface Grant {
  readonly clientId: string;
  readonly redirectUri: string;
  readonly scope: string;
  readonly challenge: string;
  readonly expiresAt: number;
}

/** The settings that the server reads at each request. */
export interface OAuthSettings {
  readonly accessTokenLifeMs: number;
  readonly clientSecrets: ReadonlyMap<string, string>;
  readonly faults: { readonly signInError?: string };
}

export class OAuthServer {
  readonly codes = new Map<string, Grant>();
  readonly refreshTokens = new Map<string, Grant>();
  readonly accessTokens = new Map<string, Grant>();
  readonly #settings: OAuthSettings;

  constructor(settings: OAuthSettings) {
    this.#settings = settings;
  }

  /** The scopes of an access token that is still valid. */
  scopesOf(accessToken: string): readonly string[] | undefined {
    const grant = this.accessTokens.get(accessToken);
    return grant && grant.expiresAt > Date.now() ? bareScopes(grant.scope) : undefined;
  }

  authorize(query: URLSearchParams): SimReply {
    const get = (name: string) => query.get(name) ?? "";
    const [clientId, redirectUri, scope] = [get("client_id"), get("redirect_uri"), get("scope")];
    if (!clientId || !URL.canParse(redirectUri)) return failure("invalid_request", 90006, "Unknown redirect URI.");
    const answer = (fields: Record<string, string>) =>
      redirect(redirectUri, get("response_mode"), new URLSearchParams({ ...fields, state: get("state") }));

    const known = ["user_impersonation", ...ALL_SCOPES].map((name) => SCOPE_PREFIX + name).concat("offline_access");
    const sound = get("response_type") === "code" && get("code_challenge_method") === "S256" &&
      scope.split(" ").every((name) => known.includes(name)) && bareScopes(scope).includes("user_impersonation");
    const error = sound ? this.#settings.faults.signInError : "invalid_request";
    if (error) return answer({ error, error_description: description(90091, "The sign-in did not complete.") });

    const code = crypto.randomUUID();
    const expiresAt = Date.now() + CODE_LIFE_MS;
    this.codes.set(code, { clientId, redirectUri, scope, challenge: get("code_challenge"), expiresAt });
    return answer({ code });
  }

  token(form: URLSearchParams): SimReply {
    const get = (name: string) => form.get(name) ?? "";
    const secret = this.#settings.clientSecrets.get(get("client_id"));
    if (secret === undefined && form.has("client_secret")) {
      return failure("invalid_request", 90084, "Public clients should not send a client_secret.");
    }
    if (secret !== undefined && secret !== get("client_secret")) {
      return failure("invalid_request", 90079, "Clients must send a client_secret.");
    }

    const refreshing = get("grant_type") === "refresh_token";
    const [grants, key] = refreshing ? [this.refreshTokens, get("refresh_token")] : [this.codes, get("code")];
    const grant = grants.get(key);
    grants.delete(key);
    if (!grant || grant.clientId !== get("client_id")) return failure("invalid_grant", 90129, "The grant is revoked.");
    if (grant.expiresAt <= Date.now()) return failure("invalid_grant", 90080, "The grant has expired.");
    if (grant.redirectUri !== get("redirect_uri")) return failure("invalid_request", 90006, "Unknown redirect URI.");
    if (!refreshing && createHash("sha256").update(get("code_verifier")).digest("base64url") !== grant.challenge) {
      return failure("invalid_grant", 90182, "The code_verifier does not match.");
    }
    return this.#issue(grant);
  }

  #issue(grant: Grant): SimReply {
    const now = Math.floor(Date.now() / 1000);
    const life = Math.ceil(this.#settings.accessTokenLifeMs / 1000);
    const { id, name, email } = OWNER;
    const scp = bareScopes(grant.scope).join(" ");
    const claims = { oid: id, sub: id, name, email, scp, azp: grant.clientId, iat: now, nbf: now, exp: now + life };
    const accessToken = [{ typ: "JWT", alg: "RS256" }, claims, crypto.randomUUID()]
      .map((part) => new TextEncoder().encode(JSON.stringify(part)))
      .map((bytes) => bytes.toBase64({ alphabet: "base64url", omitPadding: true }))
      .join(".");
    this.accessTokens.set(accessToken, { ...grant, expiresAt: Date.now() + life * 1000 });
    const reply = { access_token: accessToken, token_type: "Bearer", expires_in: `${life}`, not_before: `${now}` };
    if (!grant.scope.split(" ").includes("offline_access")) return json(200, reply);

    const refreshToken = crypto.randomUUID();
    this.refreshTokens.set(refreshToken, { ...grant, expiresAt: Date.now() + REFRESH_LIFE_S * 1000 });
    return json(200, { ...reply, refresh_token: refreshToken, refresh_token_expires_in: REFRESH_LIFE_S });
  }
}

function bareScopes(scope: string): string[] {
  return scope.split(" ").filter((name) => name.startsWith(SCOPE_PREFIX)).map((name) =>
    name.slice(SCOPE_PREFIX.length)
  );
}

function description(code: number, text: string): string {
  return `AADB2C${code}: ${text}\r\nCorrelation ID: ${crypto.randomUUID()}\r\nTimestamp: ${
    new Date().toISOString()
  }\r\n`;
}

function failure(error: string, code: number, text: string): SimReply {
  return json(400, { error, error_description: description(code, text) });
}

function redirect(redirectUri: string, mode: string, answer: URLSearchParams): SimReply {
  const url = new URL(redirectUri);
  if (mode === "form_post") {
    const escape = (text: string) => text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
    const inputs = [...answer].map(([name, value]) => `<input type="hidden" name="${name}" value="${escape(value)}">`);
    const form = `<form method="post" action="${escape(url.href)}">${inputs.join("")}</form>`;
    const body = `<!doctype html>${form}<script>document.forms[0].submit()</script>`;
    return { status: 200, headers: { "content-type": "text/html; charset=utf-8" }, body };
  }
  if (mode === "fragment") url.hash = answer.toString();
  else for (const [name, value] of answer) url.searchParams.set(name, value);
  return { status: 302, headers: { location: url.href } };
}
