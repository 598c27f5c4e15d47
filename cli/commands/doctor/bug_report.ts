// What `doctor --report` writes. Each member is chosen by name, so nothing that is added to the home later can leak.
import { arch, platform, release, uptime } from "node:os";
import process from "node:process";
import type { Home } from "../../../home/mod.ts";
import type { Env } from "../../../internal/env.ts";
import { messageOf } from "../../../internal/text.ts";
import { VERSION } from "../../../internal/version.ts";

const HISTORY_ENTRIES = 50;
const SECRET_VARIABLE = /^LATCHKEY_.*(KEY|PASSWORD|PIN|SECRET|TOKEN)$/;
/** Anything shorter would also match ordinary words and numbers. */
const MIN_SECRET_LENGTH = 6;
const USER_IN_URL = /(?<=:\/\/)[^\s/]+@/g;

export async function bugReport(env: Env, home: Home | undefined, checks: readonly object[]): Promise<string> {
  const { deno, bun, node } = process.versions;
  const variables = Object.keys(env).filter((name) => name.startsWith("LATCHKEY_") && env[name]).sort();
  const report = {
    latchkey: VERSION,
    runtime: deno ? `Deno ${deno}` : bun ? `Bun ${bun}` : `Node ${node}`,
    system: `${platform()} ${release()} ${arch()}`,
    time: new Date().toISOString(),
    uptimeSeconds: Math.round(uptime()),
    variablesSet: variables,
    checks,
    home: home && await describe(home).catch((error) => ({ error: messageOf(error) })),
  };
  // A check may quote another program, which may quote what it was given.
  const secrets = variables.filter((name) => SECRET_VARIABLE.test(name)).map((name) => env[name]!.trim())
    .filter(({ length }) => length >= MIN_SECRET_LENGTH);
  const hide = (text: string): string =>
    secrets.reduce((rest, secret) => rest.replaceAll(secret, "(hidden)"), text).replace(USER_IN_URL, "(hidden)@");
  return JSON.stringify(report, (_, value) => typeof value === "string" ? hide(value) : value, 2) + "\n";
}

async function describe(home: Home): Promise<object> {
  return {
    problems: await home.problems(),
    gateways: home.gateways.running().map((problems) => ({ problems })),
    locks: home.locks().map(({ serial, type, certificateExpiresAt }) => ({
      serial,
      type,
      certificateExpiresAt,
      radio: home.radios.get(serial),
      // Without who it was, and from where.
      history: home.history.list(serial, { limit: HISTORY_ENTRIES })
        .map(({ at, kind, what, outcome }) => ({ at, kind, what, outcome })),
    })),
  };
}
