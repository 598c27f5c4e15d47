// Keeps a stored sign-in fresh. A refresh token works once, so refreshes take turns and are never abandoned.
import { abortable } from "../internal/wait.ts";
import type { Tokens, TokenStore } from "./credential.ts";
import { deadline, DEFAULT_TIMEOUT_MS } from "./deadline.ts";
import { CloudError, hasCode } from "./errors.ts";
import { fetchOnce } from "./fetch_once.ts";
import { refreshTokens, type TokenRequestOptions } from "./token_endpoint.ts";

const REFRESH_AHEAD_MS = 300_000;

/** Options of {@linkcode refreshSignIn}. */
export interface RefreshOptions extends TokenRequestOptions {
  /** Refresh only if the access token has ended, or ends within five minutes. */
  readonly ifDue?: boolean;
}

/**
 * Refreshes a stored sign-in now, saves the new tokens and gives them. The signal and the deadline end the wait, and
 * not the refresh.
 */
export async function refreshSignIn(store: TokenStore, options: RefreshOptions = {}): Promise<Tokens> {
  using scope = deadline(options.timeoutMs ?? DEFAULT_TIMEOUT_MS, options.signal, "The sign-in server did not answer");
  const tokens = await load(store);
  if (options.ifDue && !isDue(tokens)) return tokens;
  // Without `ifDue` the caller wants a reply of their own, even if another refresh has just come between.
  const stale = options.ifDue ? tokens : null;
  return await refresh(store, stale, { ...options, signal: scope.signal }).catch((error) => {
    if (options.ifDue && error instanceof CloudError && Date.now() < tokens.expiresAt) return tokens;
    throw error;
  });
}

/**
 * The tokens for one request, and the way to others should the cloud refuse them. The wall clock only decides when to
 * refresh: if that fails, the old token is still tried, and the cloud says whether it has ended.
 */
export async function usableTokens(
  store: TokenStore,
  options: TokenRequestOptions,
  check: (tokens: Tokens) => void,
): Promise<{ tokens: Tokens; replace(): Promise<Tokens> }> {
  const checked = (tokens: Tokens): Tokens => (check(tokens), tokens);
  let tokens = checked(await load(store));
  try {
    if (isDue(tokens)) tokens = checked(await refresh(store, tokens, options));
  } catch (error) {
    if (!(error instanceof CloudError)) throw error;
    return { tokens, replace: () => Promise.reject(error) };
  }
  return { tokens, replace: async () => checked(await refresh(store, tokens, options)) };
}

function isDue({ issuedAt, expiresAt }: Tokens): boolean {
  return Date.now() >= expiresAt - Math.min(REFRESH_AHEAD_MS, (expiresAt - issuedAt) / 2);
}

/** The signal stops the caller's wait, not the refresh: its reply holds the only token that works from then on. */
function refresh(store: TokenStore, stale: Tokens | null, options: TokenRequestOptions): Promise<Tokens> {
  const { signal, fetch = fetchOnce, onResponse } = options;
  const work = async () => {
    const stored = await load(store);
    const replaced = stale && (stored.accessToken !== stale.accessToken || stored.issuedAt !== stale.issuedAt);
    if (replaced) return stored;
    try {
      const { tokens, response } = await refreshTokens(stored, fetch);
      await store.save(tokens);
      onResponse?.(response);
      return tokens;
    } catch (error) {
      if (hasCode(error, "signed-out") && stored.refreshToken !== null) {
        await store.save({ ...stored, refreshToken: null, refreshExpiresAt: null });
      }
      throw error;
    }
  };
  return abortable(store.exclusive(work, signal), signal);
}

async function load(store: TokenStore): Promise<Tokens> {
  const tokens = await store.load();
  if (tokens) return tokens;
  throw new CloudError("signed-out", "Nobody is signed in. Sign in with `latchkey login`.");
}
