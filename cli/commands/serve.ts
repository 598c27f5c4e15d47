import type { Home } from "../../home/mod.ts";
import { variable } from "../../internal/env.ts";
import { onAbort } from "../../internal/wait.ts";
import { ACTIONS, addToken, createGateway, listTokens, listUsers, type Log } from "../../server/mod.ts";
import { command, type Context } from "../command.ts";
import { readConfig } from "../config/file.ts";
import { SERVE_FLAGS } from "./serve/flags.ts";
import { logTo } from "./serve/log.ts";
import { optionsFrom, warnOfOpenSecrets } from "./serve/options.ts";
import { mergeSettings, type Settings } from "./serve/settings.ts";
import { notifySystemd } from "./serve/systemd.ts";

export default command({
  details: "Holds the links to the enrolled locks, and serves a web page and an HTTP API until it is stopped.\n\n" +
    "To sign in, first run `latchkey token add NAME` or `latchkey user add NAME`.\n\n" +
    "The options are also variables, as LATCHKEY_MQTT_ALLOW, and keys of latchkey.toml, as mqtt-allow.\n" +
    "An option wins over the variable, and that over the file.",
  flags: {
    ...SERVE_FLAGS,
    "config": { value: "FILE", help: "Read the settings from this file. Default: LATCHKEY_CONFIG, or latchkey.toml" },
    "demo": { help: "Serve simulated locks from a temporary home, and print a way to sign in" },
  },
  async run({ flags }, context) {
    const addOn = variable("LATCHKEY_ADD_ON", context.env);
    if (addOn && !flags.demo) return await (await import("./serve/add_on/run.ts")).runAddOn(addOn, flags, context);
    const log = logTo(context);
    const env = flags.config === undefined ? context.env : { ...context.env, LATCHKEY_CONFIG: flags.config };
    // The home's file is for the real locks: the demo must not take their port or announce itself on their broker.
    const file = flags.demo && flags.config === undefined ? undefined : await readConfig(env);
    if (file) warnOfOpenSecrets(file, log);
    const settings = mergeSettings(flags, env, file);
    await serve(settings, flags.demo, context, log).catch((error) => Promise.reject(settings.explain(error)));
  },
});

async function serve(settings: Settings, isDemo: boolean, context: Context, log: Log): Promise<void> {
  const options = await optionsFrom(settings, context, log);
  await using demo = isDemo ? await (await import("../demo_home.ts")).openDemoHome(context) : undefined;
  const onWarning = (message: string): void => log("warn", message);
  const home = demo?.home ?? await context.home({ env: settings.env, onWarning, quietProblems: true });
  // Disposed of last, so that the gateway does not wait for systemd before it stops.
  await using systemd = new AsyncDisposableStack();
  await using gateway = await createGateway(home, options.gateway);
  const url = gateway.listen(options.listen);
  if (demo) announceDemo(context, url, addToken(home, "demo", { actions: [...ACTIONS, "admin"] }));
  else context.result({ url }, () => `Listening on ${url}`);
  advise(home, log, Boolean(options.gateway.schemes?.length));
  systemd.use(notifySystemd(context.env, context.signal, log));

  await new Promise<void>((resolve) => onAbort(context.signal, resolve));
  log("info", "Stopping");
}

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

function advise(home: Home, log: Log, hasOtherSchemes: boolean): void {
  if (home.locks().length === 0) log("warn", "No lock is enrolled yet. Run `latchkey setup`; no restart is needed");
  if (!hasOtherSchemes && listTokens(home).length + listUsers(home).length === 0) {
    log("warn", "Nobody can sign in yet. Run `latchkey token add NAME` or `latchkey user add NAME`");
  }
}
