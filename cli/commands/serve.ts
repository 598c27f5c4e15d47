import type { Home } from "../../home/mod.ts";
import { onAbort } from "../../internal/wait.ts";
import { ACTIONS, addToken, createGateway, listTokens, listUsers, type Log } from "../../server/mod.ts";
import { command, type Context, integer, UsageError } from "../command.ts";
import { logTo } from "./serve/log.ts";
import { MQTT_FLAGS, mqttOptions } from "./serve/mqtt_flags.ts";
import { hostsFrom, schemesFrom, SECURITY_FLAGS, tlsFrom } from "./serve/security_flags.ts";

export default command({
  details: "Holds the links to the enrolled locks, and serves a web page and an HTTP API until it is stopped.\n\n" +
    "To sign in, first run `latchkey token add NAME` or `latchkey user add NAME`.",
  flags: {
    "host": { value: "HOST", help: "The address to listen on; 0.0.0.0 for all. Default: 127.0.0.1" },
    "port": { value: "PORT", help: "0 lets the system choose. Default: 8080" },
    "lock": { value: "LOCK", multiple: true, help: "Serve only this lock. Default: all, also those enrolled later" },
    "demo": { help: "Serve simulated locks from a temporary home, and print a way to sign in" },
    ...SECURITY_FLAGS,
    "bridge-plain": { help: "Let Bridge clients send their token as it is, and not only hashed" },
    ...MQTT_FLAGS,
  },
  async run({ flags }, context) {
    const log = logTo(context);
    const host = flags.host?.trim();
    if (host === "") throw new UsageError("--host takes an address, such as 127.0.0.1, or 0.0.0.0 for all.");
    const port = flags.port === undefined ? undefined : integer("--port", flags.port, 0, 65_535);
    const tls = await tlsFrom(flags, context);
    const options = {
      log,
      locks: flags.lock,
      hosts: hostsFrom(flags),
      schemes: await schemesFrom(flags, context),
      bridgePlain: flags["bridge-plain"],
      mqtt: await mqttOptions(flags, { env: context.env, note: (line) => log("warn", line) }),
    };

    await using demo = flags.demo ? await (await import("../demo_home.ts")).openDemoHome(context) : undefined;
    const home = demo?.home ?? await context.home({ onWarning: (message) => log("warn", message) });
    await using gateway = await createGateway(home, options);
    const url = gateway.listen({ host, port, tls });
    if (demo) announceDemo(context, url, addToken(home, "demo", { actions: ACTIONS }));
    else context.result({ url }, () => `Listening on ${url}`);
    advise(home, log, options.schemes.length > 0);

    await new Promise<void>((resolve) => onAbort(context.signal, resolve));
    log("info", "Stopping");
  },
});

function announceDemo(context: Context, url: string, token: string): void {
  context.result({ url, token }, () =>
    [
      `Listening on ${url} with simulated locks.`,
      "",
      `In a browser:  ${url}/#token=${token}`,
      `From a shell:  curl -H "Authorization: Bearer ${token}" ${url}/api/locks`,
      "",
    ].join("\n"));
}

function advise(home: Home, log: Log, takesJwts: boolean): void {
  if (home.locks().length === 0) log("warn", "No lock is enrolled yet. Run `latchkey setup`; no restart is needed");
  if (!takesJwts && listTokens(home).length + listUsers(home).length === 0) {
    log("warn", "Nobody can sign in yet. Run `latchkey token add NAME` or `latchkey user add NAME`");
  }
}
