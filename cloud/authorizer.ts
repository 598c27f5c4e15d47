import { abortable } from "../internal/wait.ts";
import { invalid } from "./check.ts";
import { cleanPersonalKey, type Credential, type Tokens, type TokenStore } from "./credential.ts";
import { CloudError, hasCode } from "./errors.ts";
import type { Fetch } from "./http.ts";
import { refreshTokens } from "./token_endpoint.ts";

const REFRESH_AHEAD_MS = 300_000;

/** Supplies the `Authorization` header. */
export interface Authorizer {
  readonly scheme: "PersonalKey" | "Bearer";
  secret(signal: AbortSignal): Promise<string>;
  /** Another secret in place of one that the cloud refused. A personal key has none. */
  replace?(refused: string, signal: AbortSignal): Promise<string>;
}

export function authorizerFor(credential: Credential, fetch: Fetch): Authorizer {
  if ("tokens" in credential) return new TokenAuthorizer(credential.tokens, fetch);
  if (!("personalKey" in credential)) invalid("The credential must be { personalKey } or { tokens }.");
  const key = cleanPersonalKey(credential.personalKey);
  return { scheme: "PersonalKey", secret: () => Promise.resolve(key) };
}

class TokenAuthorizer implements Authorizer {
  readonly scheme = "Bearer";
  readonly #store: TokenStore;
  readonly #fetch: Fetch;

  constructor(store: TokenStore, fetch: Fetch) {
    this.#store = store;
    this.#fetch = fetch;
  }

  async secret(signal: AbortSignal): Promise<string> {
    const tokens = await this.#load();
    const ahead = Math.min(REFRESH_AHEAD_MS, (tokens.expiresAt - tokens.issuedAt) / 2);
    if (Date.now() < tokens.expiresAt - ahead) return tokens.accessToken;
    try {
      return await this.#refresh(tokens, signal);
    } catch (error) {
      // A refresh ahead of time that fails takes nothing from a token that still works.
      if (error instanceof CloudError && Date.now() < tokens.expiresAt) return tokens.accessToken;
      throw error;
    }
  }

  async replace(refused: string, signal: AbortSignal): Promise<string> {
    const tokens = await this.#load();
    return tokens.accessToken === refused ? await this.#refresh(tokens, signal) : tokens.accessToken;
  }

  /** The signal stops the caller's wait, not the refresh: its reply holds the only token that works from then on. */
  #refresh(stale: Tokens, signal: AbortSignal): Promise<string> {
    const work = async () => {
      const stored = await this.#load();
      const replaced = stored.accessToken !== stale.accessToken || stored.issuedAt !== stale.issuedAt;
      if (replaced) return stored.accessToken;
      try {
        const fresh = await refreshTokens(stored, this.#fetch);
        await this.#store.save(fresh);
        return fresh.accessToken;
      } catch (error) {
        if (hasCode(error, "signed-out") && stored.refreshToken !== null) {
          await this.#store.save({ ...stored, refreshToken: null, refreshExpiresAt: null });
        }
        throw error;
      }
    };
    return abortable(this.#store.exclusive(work, signal), signal);
  }

  async #load(): Promise<Tokens> {
    const tokens = await this.#store.load();
    if (tokens) return tokens;
    throw new CloudError("signed-out", "Nobody is signed in. Sign in with `latchkey login`.");
  }
}
