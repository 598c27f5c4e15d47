import { isProxy, parseProxy } from "../../../ble/mod.ts";
import { choice, UsageError } from "../../command.ts";
import { readSecret } from "../../secret_input.ts";
import { type Report, skipped } from "../doctor/finding.ts";
import { checkSignal } from "../doctor/radio.ts";
import { checkRadios } from "../doctor/radios.ts";
import type { Dialogue } from "./dialogue.ts";
import type { Draft } from "./draft.ts";
import { applyToService } from "./service.ts";

interface RadioFlags {
  readonly "radio": string | undefined;
  readonly "esphome-key-file": string | undefined;
  readonly "adapter": string | undefined;
}

export async function takeRadioFlags({ context }: Dialogue, draft: Draft, flags: RadioFlags): Promise<void> {
  const { radio, adapter, "esphome-key-file": keyFile } = flags;
  if (radio !== undefined) {
    const name = isProxy(radio) ? parseProxy(radio).name : choice("--radio", radio, ["bluez", "simpleble"]);
    await draft.set({ radio: name, ...!isProxy(name) && { "esphome-key": undefined } });
  }
  if (adapter !== undefined) await draft.set({ adapter: adapter || undefined });
  if (keyFile === undefined) return;
  const proxy = draft.settings().env.LATCHKEY_RADIO ?? "";
  if (!isProxy(proxy)) throw new UsageError("--esphome-key-file goes with --radio esphome://HOST.");
  const key = await readSecret(context, "--esphome-key-file", keyFile);
  parseProxy(proxy, key);
  await draft.set({ "esphome-key": key });
}

/** Tries the radio and each lock, and after a failure offers another try or another radio. It moves no lock. */
export async function settleRadio(dialogue: Dialogue, draft: Draft, timeoutMs: number): Promise<void> {
  const earlier = new Set(dialogue.findings.keys());
  // Each round waits for the owner's choice.
  for (;;) {
    // A running service holds the locks' links, and so the check goes through its radio.
    if (await draft.save()) await applyToService(dialogue.context, "try-restart");
    if (await reachesEveryLock(dialogue, draft, timeoutMs) || !dialogue.canAsk) return;
    const usesProxy = isProxy(draft.settings().env.LATCHKEY_RADIO ?? "");
    dialogue.say("What now?");
    const next = await dialogue.choose({
      retry: "Try again",
      proxy: `Use ${usesProxy ? "another" : "an"} ESPHome Bluetooth proxy near the door`,
      later: "Go on, and mend it later",
      ...usesProxy && { local: "Use this machine's Bluetooth" },
    });
    if (next === "later") return;
    if (next === "proxy") await askForProxy(dialogue, draft);
    if (next === "local") await draft.set({ "radio": undefined, "esphome-key": undefined });
    for (const check of dialogue.findings.keys()) if (!earlier.has(check)) dialogue.findings.delete(check);
  }
}

async function reachesEveryLock(dialogue: Dialogue, draft: Draft, timeoutMs: number): Promise<boolean> {
  const context = { ...dialogue.context, env: draft.settings().env };
  await using home = await context.home({ env: context.env });
  // Tuning BlueZ can wait for `doctor`: its defaults work.
  const report: Report = (check, look) => check === "connection" ? Promise.resolve(true) : dialogue.report(check, look);
  const usable = await checkRadios(context, home, report);
  let reached = true;
  for (const { serial, name } of home.locks()) {
    const look = () =>
      usable.has(serial) ? checkSignal(context, home, serial, timeoutMs) : skipped("It needs a radio.");
    reached = await report(`${name}: signal`, look) && usable.has(serial) && reached;
  }
  return reached;
}

async function askForProxy(dialogue: Dialogue, draft: Draft): Promise<void> {
  dialogue.say("The proxy must be one that Home Assistant does not use, since it serves one program at a time.");
  const { name } = await dialogue.untilRight(async () => {
    const address = await dialogue.ask("The proxy's name or IP address, such as door.local");
    return parseProxy(`esphome://${address.replace(/^\w+:\/\//, "")}`);
  });
  dialogue.say("Its key is under `api: encryption: key:` in its YAML. If it has none, just press Enter.");
  const key = await dialogue.untilRight(async () => {
    const typed = (await dialogue.askSecret("The proxy's key")).trim() || undefined;
    parseProxy(name, typed);
    return typed;
  });
  await draft.set({ "radio": name, "esphome-key": key });
}
