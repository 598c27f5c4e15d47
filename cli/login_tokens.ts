// What `login`, `logout`, `whoami` and `oauth` share: where tokens are kept, and printing them on request.
import type { Tokens, TokenStore } from "../cloud/mod.ts";
import type { Home } from "../home/mod.ts";
import { variable } from "../internal/env.ts";
import { choice, type Context } from "./command.ts";

export const PRINT_FLAG = {
  print: {
    value: "WHAT",
    help: "Print a secret: token for the access token, or response for the server's whole reply",
  },
} as const;

/** Another provider's tokens have a place of their own, so that they never stand in for the Tedee credential. */
export function tokenStore(home: Home, other: boolean): TokenStore {
  if (!other) return home.tokens;
  const shelf = home.shelf<Tokens>("other-sign-in");
  return {
    load: () => shelf.get("tokens") ?? null,
    save: (tokens) => shelf.set("tokens", tokens),
    clear: () => void shelf.delete("tokens"),
    exclusive: (work, signal) => home.tokens.exclusive(work, signal),
  };
}

export interface TokenPrinter {
  onResponse(response: unknown): void;
  print(tokens: Tokens): void;
}

/** What `--print` asks for, or nothing without it. */
export function tokenPrinter(context: Context, flag: string | undefined): TokenPrinter | undefined {
  if (flag === undefined) return undefined;
  const what = choice("--print", flag, ["token", "response"]);
  let whole: unknown;
  return {
    onResponse: (response) => void (whole = response),
    print: (tokens) =>
      what === "token" ? printToken(context, tokens) : context.result(whole, () => readableJson(whole)),
  };
}

export function printToken(context: Context, { accessToken, expiresAt }: Tokens): void {
  context.result({ accessToken, expiresAt: new Date(expiresAt) }, () => accessToken);
}

/** Indented JSON in which nothing can steer a terminal. */
function readableJson(value: unknown): string {
  const escape = (character: string) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(value, null, 2).replace(/[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g, escape);
}

/** The variable whose credential is used in place of a stored sign-in, if one is set. */
export function overridingVariable({ env }: Context): string | undefined {
  return ["LATCHKEY_PERSONAL_KEY", "LATCHKEY_ACCESS_TOKEN"].find((name) => variable(name, env));
}
