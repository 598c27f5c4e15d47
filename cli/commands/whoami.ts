import { CloudError, readClaims, type Tokens } from "../../cloud/mod.ts";
import { command } from "../command.ts";
import { overridingVariable } from "../login_tokens.ts";
import { table } from "../table.ts";

const TIME_CLAIMS = ["exp", "iat", "nbf", "auth_time"];

export default command({
  details: "It reads what is stored, and asks the cloud nothing. The token's signature is not checked.",
  async run(_, context) {
    const home = await context.home();
    const credential = await home.credential();
    const tokens = await home.tokens.load();
    if (!credential) {
      throw new CloudError("signed-out", "Nobody is signed in. Run `latchkey login`, or `latchkey setup` with a key.");
    }
    if ("tokens" in credential && overridingVariable(context)) {
      const claims = readClaims((await credential.tokens.load())?.accessToken ?? "");
      const rows = [...claimRows(claims), ["Access token", "from LATCHKEY_ACCESS_TOKEN, and never refreshed"]];
      return context.result({ credential: "access-token", claims }, () => table([], rows));
    }
    const inUse = "tokens" in credential ? "oauth" : "personal-key";
    if (!tokens) {
      return context.result({ credential: inUse, claims: null }, () => "A personal key is in use. It names no user.");
    }

    const claims = readClaims(tokens.accessToken);
    const data = {
      credential: inUse,
      claims,
      clientId: tokens.clientId,
      scopes: tokens.scopes,
      expiresAt: new Date(tokens.expiresAt),
      notBefore: tokens.notBefore === undefined ? null : new Date(tokens.notBefore),
      secondsLeft: Math.max(0, Math.floor((tokens.expiresAt - Date.now()) / 1000)),
      refreshable: tokens.refreshToken !== null,
      refreshExpiresAt: tokens.refreshExpiresAt === null ? null : new Date(tokens.refreshExpiresAt),
    };
    context.result(data, () =>
      table([], [
        ...claimRows(claims),
        ["Access token", timeLeft(tokens.expiresAt)],
        ["Refresh token", refreshLife(tokens)],
      ]));
    if (inUse !== "oauth") context.note("LATCHKEY_PERSONAL_KEY is set, and is used in place of this sign-in.");
  },
});

export function claimRows(claims: Record<string, unknown> | null): string[][] {
  return Object.entries(claims ?? {}).map(([name, value]) => [name, showClaim(name, value)]);
}

function showClaim(name: string, value: unknown): string {
  if (typeof value === "string") return value;
  const time = TIME_CLAIMS.includes(name) && typeof value === "number" ? new Date(value * 1000).toJSON() : null;
  return time ?? JSON.stringify(value);
}

function refreshLife({ refreshToken, refreshExpiresAt }: Tokens): string {
  if (refreshToken === null) return "none: sign in again when the access token ends";
  return refreshExpiresAt === null ? "stored" : timeLeft(refreshExpiresAt);
}

function timeLeft(end: number): string {
  const minutes = Math.ceil((end - Date.now()) / 60_000);
  if (minutes <= 0) return "ended";
  if (minutes >= 48 * 60) return `${Math.floor(minutes / (24 * 60))} days left`;
  return minutes < 60 ? `${minutes} min left` : `${Math.floor(minutes / 60)} h ${minutes % 60} min left`;
}
