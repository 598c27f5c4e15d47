import { abortable } from "../internal/wait.ts";
import { invalid } from "./check.ts";
import type { OAuthScope } from "./scopes.ts";

const MAX_KEY_LENGTH = 4096;
const MAX_TOKEN_LENGTH = 16_384;

/** How the client proves who it is: a personal access key, or the tokens of an OAuth sign-in. */
export type Credential = { readonly personalKey: string } | { readonly tokens: TokenStore };

/** An access token that the caller got elsewhere. It is used as it is, and never refreshed. */
export interface AccessToken {
  /** The bearer token. */
  readonly accessToken: string;
}

/** An OAuth server that is not Tedee's. Its tokens are never sent to Tedee. */
export interface Provider {
  /** Its token endpoint. */
  readonly tokenUrl: string;
  /** Sent as they are. There may be none. */
  readonly scopes: readonly string[];
  /** Where a client's secret goes: in the form, or in a Basic header. Default `post`. */
  readonly clientAuth?: "post" | "basic";
}

/** The result of a sign-in, with all that a refresh needs. It is plain JSON, and secret. */
export interface Tokens {
  /** The bearer token. */
  readonly accessToken: string;
  /** When it was received, in epoch milliseconds. */
  readonly issuedAt: number;
  /** When it ends, in epoch milliseconds. */
  readonly expiresAt: number;
  /** When it starts to work, in epoch milliseconds, if the server said. */
  readonly notBefore?: number;
  /** Null without `offline_access`, and once the server has refused it. */
  readonly refreshToken: string | null;
  /** When the refresh token ends, in epoch milliseconds, if the server said. */
  readonly refreshExpiresAt: number | null;
  /** The application's id. */
  readonly clientId: string;
  /** The application's secret; null for a public client. */
  readonly clientSecret: string | null;
  /** The redirect URI of the sign-in; empty for the client-credentials grant. */
  readonly redirectUri: string;
  /** The scopes that Tedee was asked for. */
  readonly scopes: readonly OAuthScope[];
  /** The OAuth prefix, to which `/token` is added. */
  readonly authUrl: string;
  /** The API that the tokens were got for. They are sent to no other origin. */
  readonly apiUrl?: string;
  /** Set when they are from another provider, whose endpoint and scopes then count. */
  readonly provider?: Provider;
}

/** Where {@linkcode Tokens} are kept. A refresh token works once, so every user of them must share one store. */
export interface TokenStore {
  /** The tokens as stored now, or null. */
  load(): Tokens | null | Promise<Tokens | null>;
  /** Replaces the tokens, durably. */
  save(tokens: Tokens): void | Promise<void>;
  /** Removes the tokens. */
  clear(): void | Promise<void>;
  /** Runs `work` while no other user of the store runs any. The signal ends the wait for a turn, never the work. */
  exclusive<T>(work: () => Promise<T>, signal?: AbortSignal): Promise<T>;
}

/** A {@linkcode TokenStore} for one process, which forgets when it ends. */
export function memoryTokenStore(tokens: Tokens | null = null): TokenStore {
  let last: Promise<unknown> = Promise.resolve();
  return {
    load: () => tokens,
    save: (next) => void (tokens = next),
    clear: () => void (tokens = null),
    exclusive(work, signal) {
      const before = last;
      const result = abortable(before, signal).then(work);
      last = Promise.allSettled([before, result]).then(() => {});
      return result;
    },
  };
}

/**
 * A personal access key without what pasting adds: quotes, white space and the header's prefix.
 *
 * ```ts
 * import { cleanPersonalKey } from "@latchkey/tedee/cloud";
 *
 * cleanPersonalKey(' "PersonalKey abc.d+e/f="\r\n'); // "abc.d+e/f="
 * ```
 */
export function cleanPersonalKey(pasted: string): string {
  if (typeof pasted !== "string" || pasted.length > MAX_KEY_LENGTH) {
    invalid(`A personal key is a text of at most ${MAX_KEY_LENGTH} characters.`);
  }
  const key = pasted
    .replace(/["'`\u2018\u2019\u201c\u201d\u200b]/g, " ")
    .trim()
    .replace(/^(Authorization:\s*)?PersonalKey(\s+|$)/i, "");
  if (/^[!-~]+$/.test(key)) return key;
  const fault = key === "" ? "is empty" : "has a space or a foreign character inside";
  return invalid(`The personal key ${fault}. Copy it again from https://portal.tedee.com/personal-access-keys.`);
}

/** An access token without the white space, quotes and header's prefix that pasting adds. */
export function cleanAccessToken(pasted: string): string {
  const fits = typeof pasted === "string" && pasted.length <= MAX_TOKEN_LENGTH;
  const token = fits ? pasted.replace(/["']/g, " ").trim().replace(/^(Authorization:\s*)?Bearer(\s+|$)/i, "") : "";
  if (/^[!-~]+$/.test(token)) return token;
  return invalid(`An access token is one word of 1 to ${MAX_TOKEN_LENGTH} ASCII characters. Copy it again.`);
}
