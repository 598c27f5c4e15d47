// `serve` as a Home Assistant add-on. Every address of the Supervisor comes from config.yaml, and none from here.
import { variable } from "../../../../internal/env.ts";
import { onAbort } from "../../../../internal/wait.ts";
import { createGateway, createIngress } from "../../../../server/mod.ts";
import { type Context, integer, UsageError } from "../../../command.ts";
import type { ServeFlags } from "../flags.ts";
import { logTo } from "../log.ts";
import { parseActions } from "../mqtt_flags.ts";
import { optionsFrom } from "../options.ts";
import { mergeSettings } from "../settings.ts";
import { SupervisorBroker } from "./broker.ts";
import { Enrolment } from "./enrolment.ts";
import { readOptions } from "./options.ts";

export async function runAddOn(optionsFile: string, flags: ServeFlags, context: Context): Promise<void> {
  const { signal } = context;
  // A person reads the Log tab, although it is no terminal.
  const log = logTo({ ...context, interactive: true });
  const required = (name: string): string => {
    const value = variable(name, context.env);
    if (value) return value;
    throw new UsageError(`${name} is not set. LATCHKEY_ADD_ON is for Home Assistant's Supervisor, which sets both.`);
  };
  const supervisor = required("LATCHKEY_SUPERVISOR_ADDRESS");
  const ingressPort = integer("LATCHKEY_INGRESS_PORT", required("LATCHKEY_INGRESS_PORT"), 0, 65_535);
  const { personalKey, users, publicUrl, env: chosen } = await readOptions(context, optionsFile);
  const env = { ...context.env, ...chosen };
  // An owner's own broker is used in place of the Supervisor's.
  const brokers = env.LATCHKEY_MQTT
    ? undefined
    : new SupervisorBroker(required("LATCHKEY_SUPERVISOR_URL"), required("SUPERVISOR_TOKEN"), log);
  const settings = mergeSettings(flags, brokers ? { ...env, LATCHKEY_MQTT_ALLOW: undefined } : env, undefined);
  const options = await optionsFrom(settings, context, log);
  const allow = parseActions(env.LATCHKEY_MQTT_ALLOW ?? "none");

  const home = await context.home({ env, onWarning: (message) => log("warn", message), quietProblems: true });
  await using enrolment = new Enrolment(home, personalKey, log);
  const notice = () => home.locks().length === 0 ? enrolment.trouble : undefined;
  const ingress = createIngress({ supervisor, users, publicUrl, notice });
  if (users.size === 0) log("info", "To use Latchkey's page, choose Open Web UI and follow the steps there");

  // A gateway has one broker for life, so a new broker gets a new gateway. The old one first finishes its moves.
  let broker = await brokers?.ask(signal);
  while (!signal.aborted) {
    // Closed after the gateway, so that each running move still gets its answer.
    await using listeners = new AsyncDisposableStack();
    await using gateway = await createGateway(home, {
      ...options.gateway,
      schemes: [...options.gateway.schemes ?? [], ingress.scheme],
      ...broker && { mqtt: { ...broker, allow } },
    });
    const url = gateway.listen(options.listen);
    const address = { host: options.listen.host ?? "127.0.0.1", port: ingressPort };
    const ingressUrl = listeners.use(ingress.listen(gateway.app, address)).url;
    context.result({ url, ingressUrl }, () => `Listening on ${url}, and for Home Assistant on ${ingressUrl}`);

    if (brokers) broker = await brokers.next(broker, signal);
    else await new Promise<void>((resolve) => onAbort(signal, resolve));
    log("info", signal.aborted ? "Stopping" : "Starting again, with the broker that the Supervisor names");
  }
}
