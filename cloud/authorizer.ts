import { checkAudience } from "./audience.ts";
import { invalid } from "./check.ts";
import {
  type AccessToken,
  cleanAccessToken,
  cleanPersonalKey,
  type Credential,
  type TokenStore,
} from "./credential.ts";
import type { Fetch } from "./http.ts";
import { usableTokens } from "./refresh.ts";

/** The secret for one request. */
export interface Authorization {
  readonly secret: string;
  /** Another in its place, after the cloud refused it. Only a sign-in has one. */
  readonly replace?: () => Promise<string>;
}

/** Supplies the `Authorization` header. */
export interface Authorizer {
  readonly scheme: "PersonalKey" | "Bearer";
  authorize(signal: AbortSignal): Promise<Authorization>;
}

export function authorizerFor(credential: Credential | AccessToken, url: string, fetch: Fetch): Authorizer {
  if ("tokens" in credential) return signInAuthorizer(credential.tokens, url, fetch);
  if ("personalKey" in credential) return fixed("PersonalKey", cleanPersonalKey(credential.personalKey));
  if ("accessToken" in credential) return fixed("Bearer", cleanAccessToken(credential.accessToken));
  return invalid("The credential must be { personalKey }, { tokens } or { accessToken }.");
}

function fixed(scheme: Authorizer["scheme"], secret: string): Authorizer {
  return { scheme, authorize: () => Promise.resolve({ secret }) };
}

function signInAuthorizer(store: TokenStore, url: string, fetch: Fetch): Authorizer {
  return {
    scheme: "Bearer",
    async authorize(signal) {
      const { tokens, replace } = await usableTokens(store, { fetch, signal }, (one) => checkAudience(one, url));
      return { secret: tokens.accessToken, replace: async () => (await replace()).accessToken };
    },
  };
}
