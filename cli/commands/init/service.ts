// Where the gateway listens, and the system's service that runs it.
import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { createServer } from "node:net";
import { variable } from "../../../internal/env.ts";
import { codeOf } from "../../../internal/text.ts";
import { sleep } from "../../../internal/wait.ts";
import type { Context } from "../../command.ts";
import { gatewayPort } from "../../config/address.ts";
import { isService } from "../../config/file.ts";
import { failed, type Finding, ok, warning } from "../doctor/finding.ts";
import { findGateway } from "../ping.ts";
import type { Dialogue } from "./dialogue.ts";
import type { Draft } from "./draft.ts";

const UNIT = "latchkey.service";
const UNIT_VARIABLES = "/etc/latchkey.env";
/** A gateway that is stopped first finishes its moves. */
const SYSTEMCTL_MS = 120_000;
const START = { tries: 60, everyMs: 500 };
const PORTS_TO_TRY = 20;

/** Asks who may reach the page, and passes over a port that another program has. */
export async function settleAddress(
  dialogue: Dialogue,
  draft: Draft,
  given: { readonly host: string | undefined; readonly port: string | undefined },
): Promise<void> {
  const { flags, env } = draft.settings();
  if (given.host === undefined && dialogue.canAsk && ["0.0.0.0", "127.0.0.1", undefined].includes(flags.host)) {
    if (!flags["tls-cert"]) dialogue.say("The page is not encrypted, so open it only to a network that you trust.");
    const isOpen = await dialogue.confirm("Open the page to your network?", flags.host !== "127.0.0.1");
    await draft.set({ host: isOpen ? "0.0.0.0" : "127.0.0.1" });
  }
  const [host = "127.0.0.1", port] = [draft.settings().flags.host, gatewayPort(env)];
  // Zigbee2MQTT, for one, also likes port 8080.
  if (flags.port === undefined && await isTaken(host, port) && !await answers(port, dialogue.context)) {
    let free = port + 1;
    while (free < port + PORTS_TO_TRY && await isTaken(host, free)) free++;
    dialogue.say(`Another program has port ${port}, so the page is on port ${free}.`);
    await draft.set({ port: free });
  }
  await draft.save();
}

function isTaken(host: string, port: number): Promise<boolean> {
  const server = createServer();
  return new Promise((resolve) => {
    server.on("error", (error) => resolve(codeOf(error) === "EADDRINUSE"));
    server.listen(port, host, () => server.close(() => resolve(false)));
  });
}

const answers = (port: number, { signal }: Context): Promise<boolean> =>
  findGateway(port, signal).then(() => true, () => false);

/** The Debian package sets this for `sudo latchkey init`. Without it, there is no service that is ours to start. */
export const systemctlOf = ({ env }: Context): string | undefined => variable("LATCHKEY_SYSTEMCTL", env);

/** Gives what went wrong, if anything did. Does nothing where there is no service. */
export function applyToService(context: Context, verb: "enable" | "restart" | "try-restart"): Promise<string | void> {
  const program = systemctlOf(context);
  if (!program) return Promise.resolve();
  return new Promise((resolve) => {
    execFile(program, [verb, UNIT], { timeout: SYSTEMCTL_MS, signal: context.signal }, (error, _, stderr) => {
      resolve(error ? stderr.trim() || error.message : undefined);
    });
  });
}

/** Starts the service with the new settings, and waits until it answers. */
export async function startService(context: Context, draft: Draft): Promise<Finding> {
  const cure = `To see why, run \`sudo journalctl -u ${UNIT} -n 20\`.`;
  const trouble = await applyToService(context, "enable") ?? await applyToService(context, "restart");
  if (trouble) return failed(`It did not start (${trouble}). ${cure}`);
  const overriding = isService(context.env) ? overridingVariables() : [];
  if (overriding.length > 0) {
    return warning(
      `It was restarted, but ${overriding.join(" and ")} in ${UNIT_VARIABLES} may override your answers. ` +
        "Delete what you no longer need there, and run this again.",
    );
  }
  const { flags: { host = "127.0.0.1" }, env } = draft.settings();
  if (!["0.0.0.0", "::", "127.0.0.1"].includes(host)) return ok("restarted, and starts with this machine");
  for (let tries = 0; tries < START.tries; tries++) {
    if (await answers(gatewayPort(env), context)) return ok("running, and starts with this machine");
    await sleep(START.everyMs, context.signal);
  }
  return failed(`It does not answer on port ${gatewayPort(env)}. ${cure}`);
}

/** A gateway that was set up by hand has its options there, and they win over the file. */
function overridingVariables(): string[] {
  try {
    const pattern = /^(SERVE_OPTIONS|LATCHKEY_(RADIO|ESPHOME_KEY|MQTT\w*|HOST|PORT|PERSONAL_KEY))(?==\S)/gm;
    return readFileSync(UNIT_VARIABLES, "utf8").match(pattern) ?? [];
  } catch {
    return [];
  }
}
