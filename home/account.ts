import type { AccessToken, Credential, TedeeCloud, Tokens, TokenStore } from "../cloud/mod.ts";
import { Changes } from "../internal/changes.ts";
import { variable } from "../internal/env.ts";
import type { Database } from "./database.ts";
import { HomeError } from "./errors.ts";
import { takeFileLock } from "./file_lock.ts";
import { openShelf } from "./shelf.ts";
import { openSignInShelf } from "./sign_in_shelf.ts";
import type { HomeOptions, Shelf } from "./types.ts";
import type { WriteBehind } from "./write_behind.ts";

/** The home's way to the cloud: its credential, and whether the cloud answered last time. */
export class Account {
  readonly tokens: TokenStore;
  reachable: boolean | null = null;
  readonly listeners: Set<(reachable: boolean) => void> = new Set();
  /** Told of the time in each answer of the cloud, in epoch milliseconds. */
  onCloudTime: (time: number) => void = () => {};
  readonly #keys: Shelf<string>;
  readonly #changes = new Changes();
  #refreshes = 0;

  constructor(database: Database, queue: WriteBehind, private readonly options: HomeOptions) {
    const tokens = openSignInShelf<Tokens>(database, queue);
    this.#keys = openShelf(database, "account");
    this.tokens = {
      load: () => tokens.get("tokens") ?? null,
      save: (next) => tokens.set("tokens", next),
      clear: () => void tokens.delete("tokens"),
      exclusive: async (work, signal) => {
        using _lock = await takeFileLock(database.folder, "tokens", signal);
        this.#refreshes++;
        try {
          return await work();
        } finally {
          this.#refreshes--;
          this.#changes.notify();
        }
      },
    };
  }

  async credential(): Promise<Credential | null> {
    const credential = await this.#inUse();
    if (!credential || !("accessToken" in credential)) return credential;
    return { tokens: await storeHolding(credential, variable("LATCHKEY_CLOUD_URL", this.options.env)) };
  }

  async #inUse(): Promise<Credential | AccessToken | null> {
    const given = variable("LATCHKEY_PERSONAL_KEY", this.options.env);
    if (given) return { personalKey: given };
    const accessToken = variable("LATCHKEY_ACCESS_TOKEN", this.options.env);
    if (accessToken) return { accessToken };
    if (await this.tokens.load()) return { tokens: this.tokens };
    const personalKey = this.#keys.get("personal-key");
    return personalKey ? { personalKey } : null;
  }

  /** Makes this key the stored credential, in place of any sign-in. */
  storePersonalKey(personalKey: string): void {
    this.#keys.set("personal-key", personalKey);
    this.tokens.clear();
  }

  async cloud(personalKey?: string): Promise<TedeeCloud> {
    const credential = personalKey === undefined ? await this.#inUse() : { personalKey };
    if (!credential) {
      throw new HomeError(
        "no-credential",
        "There is no credential for the Tedee cloud. Set LATCHKEY_PERSONAL_KEY, run `latchkey setup` on a terminal, " +
          "or run `latchkey login`.",
      );
    }
    // Loaded late: a move with a valid certificate never needs it.
    const { fetchOnce, TedeeCloud } = await import("../cloud/mod.ts");
    const { env, trace } = this.options;
    return new TedeeCloud(credential, {
      url: variable("LATCHKEY_CLOUD_URL", env),
      trace,
      fetch: async (...request) => {
        let reachable = false;
        try {
          const response = await fetchOnce(...request);
          reachable = response.status < 500;
          if (reachable) this.onCloudTime(Date.parse(response.headers.get("date") ?? ""));
          return response;
        } finally {
          this.#note(reachable);
        }
      },
    });
  }

  /** Waits for a refresh in flight, whose new token would be lost if the home closed under it. */
  async settle(signal: AbortSignal): Promise<void> {
    await this.#changes.until(() => this.#refreshes === 0, signal);
  }

  #note(reachable: boolean): void {
    if (reachable === this.reachable) return;
    this.reachable = reachable;
    for (const listener of this.listeners) listener(reachable);
  }
}

/** A bare access token in the shape of a sign-in that cannot be refreshed, which is how a `Credential` holds one. */
async function storeHolding(given: AccessToken, apiUrl: string | undefined): Promise<TokenStore> {
  const { memoryTokenStore, readClaims, TEDEE_API_URL } = await import("../cloud/mod.ts");
  const accessToken = given.accessToken.trim().replace(/^Bearer\s+/i, "");
  const { exp } = readClaims(accessToken) ?? {};
  return memoryTokenStore({
    accessToken,
    issuedAt: Date.now(),
    expiresAt: typeof exp === "number" ? exp * 1000 : Infinity,
    refreshToken: null,
    refreshExpiresAt: null,
    clientId: "",
    clientSecret: null,
    redirectUri: "",
    scopes: [],
    authUrl: "",
    apiUrl: apiUrl ?? TEDEE_API_URL,
  });
}
