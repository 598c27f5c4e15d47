import { resolve } from "node:path";
import { brokerAddress } from "../../../internal/broker_address.ts";
import { codeOf, messageOf } from "../../../internal/text.ts";
import { abortable } from "../../../internal/wait.ts";
import type { MqttOptions } from "../../../server/mod.ts";
import { UsageError } from "../../command.ts";
import { failed, type Finding, ok } from "../doctor/finding.ts";
import { mqttOptions, readPassword } from "../serve/mqtt_flags.ts";
import type { Dialogue } from "./dialogue.ts";
import type { Draft } from "./draft.ts";

const CONNECT_MS = 8000;

interface BrokerFlags {
  readonly "mqtt": string | undefined;
  readonly "mqtt-password-file": string | undefined;
  readonly "mqtt-ca": string | undefined;
  readonly "mqtt-allow": string | undefined;
}

export async function takeBrokerFlags(draft: Draft, flags: BrokerFlags): Promise<void> {
  const { mqtt, "mqtt-password-file": file, "mqtt-ca": ca, "mqtt-allow": allow } = flags;
  if (mqtt?.trim().toLowerCase() === "none") return await draft.removeAll("mqtt");
  if (mqtt !== undefined) await draft.set({ mqtt });
  if (file !== undefined) {
    await draft.set({ "mqtt-password": await readPassword(file), "mqtt-password-file": undefined });
  }
  if (ca !== undefined) await draft.set({ "mqtt-ca": resolve(ca) });
  if (allow !== undefined) await draft.set({ "mqtt-allow": allow });
  await brokerOf(draft);
}

/** Asks for the broker unless `isAnswered`, and tries to sign in to it. */
export async function settleBroker(dialogue: Dialogue, draft: Draft, isAnswered: boolean): Promise<void> {
  let next = dialogue.canAsk && !isAnswered ? await askWhether(dialogue, draft) : "retry";
  // Each round waits for the owner's choice.
  while (next !== "later") {
    if (next === "none") await draft.removeAll("mqtt");
    if (next === "change") await dialogue.untilRight(() => askForBroker(dialogue, draft));
    const broker = await brokerOf(draft);
    if (!broker) {
      dialogue.findings.delete("broker");
      dialogue.say("Home Assistant is left out.");
      break;
    }
    if (await dialogue.report("broker", () => tryBroker(broker, dialogue.context.signal))) {
      dialogue.say("Whoever can sign in to that broker can operate the locks, and so can Home Assistant's users.");
      break;
    }
    if (!dialogue.canAsk) break;
    dialogue.say("What now?");
    next = await dialogue.choose({
      change: "Type the address, user and password again",
      retry: "Try again",
      later: "Keep them, and go on",
      none: "Leave Home Assistant out",
    });
  }
  await draft.save();
}

async function askWhether(dialogue: Dialogue, draft: Draft): Promise<"change" | "retry" | "later" | "none"> {
  const current = await brokerOf(draft);
  if (!current) return await dialogue.confirm("Show the locks in Home Assistant?", true) ? "change" : "none";
  dialogue.say(`The broker is ${current.url}.`);
  return await dialogue.choose({ retry: "Keep it", change: "Change it", none: "Leave Home Assistant out" });
}

async function askForBroker(dialogue: Dialogue, draft: Draft): Promise<void> {
  const before = await brokerOf(draft).catch(() => undefined);
  if (!before) {
    dialogue.say(
      'Home Assistant needs its MQTT integration and a broker, such as the add-on "Mosquitto broker". That one has ' +
        "Home Assistant's address, and takes the name and password of a Home Assistant user.",
    );
  }
  const address = await dialogue.ask("The broker's address", before?.url ?? "homeassistant.local");
  // Owners paste the address of Home Assistant's page, whose port is not the broker's.
  const page = /^https?:/i.test(address) ? URL.parse(address)?.hostname : undefined;
  const typed = page ?? address.replace(/:8123\/?$/, "");
  const url = URL.parse(typed.includes("://") ? typed : `mqtt://${typed}`);
  if (!url?.hostname || !/^mqtts?:$/.test(url.protocol) || url.password) {
    throw new UsageError("Type only a name or an IP address, such as 192.168.1.20. Put mqtts:// before it for TLS.");
  }
  const user = await dialogue.ask(
    "The user's name at the broker",
    decodeURIComponent(url.username) || before?.username,
  );
  const password = user && await dialogue.askSecret("That user's password");
  await draft.set({
    "mqtt": `${url.protocol}//${user && `${encodeURIComponent(user)}@`}${url.host}`,
    "mqtt-password": password || undefined,
    "mqtt-password-file": undefined,
    ...url.protocol === "mqtt:" && { "mqtt-ca": undefined },
  });
  await brokerOf(draft);
}

function brokerOf(draft: Draft): Promise<MqttOptions | undefined> {
  const { flags, env } = draft.settings();
  return mqttOptions(flags, { env, note: () => {} });
}

/** Signs in and leaves. It publishes nothing. */
async function tryBroker({ url, username, password, ca }: MqttOptions, signal: AbortSignal): Promise<Finding> {
  const { default: mqtt } = await import("mqtt");
  const client = mqtt.connect({
    ...brokerAddress(url),
    username,
    password,
    ca,
    connectTimeout: CONNECT_MS,
    reconnectPeriod: 0,
  });
  const connected = new Promise((succeed, fail) => {
    client.on("connect", succeed).on("error", fail).on("close", () => fail(new Error("It hung up")));
  });
  try {
    await abortable(connected, signal);
    return ok(`${url} lets ${username ?? "anyone"} in`);
  } catch (error) {
    return failed(`${url}: ${explain(error)}`);
  } finally {
    client.end(true);
  }
}

function explain(error: unknown): string {
  const detail = `${codeOf(error) ?? ""} ${messageOf(error)}`.trim();
  if (/not authorized|bad user/i.test(detail)) return "It refused the user's name or password. Check both.";
  if (/ENOTFOUND|EAI_/.test(detail)) return "That name is not known on this network. Give the broker's IP address.";
  if (/ECONNREFUSED/.test(detail)) return "No broker runs there. Start it, or check the address and the port.";
  if (/certificate|issuer/i.test(detail)) return `${detail}. Check the name, or give the broker's CA with --mqtt-ca.`;
  return `No broker answers (${detail}). Check the address and the port.`;
}
