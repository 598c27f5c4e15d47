import { printable } from "../../internal/text.ts";
import { command, type Context, integer, UsageError } from "../command.ts";
import { pageUrl } from "../config/address.ts";
import { isService } from "../config/file.ts";
import { Exit } from "../exit_codes.ts";
import { milliseconds } from "../lock_calls.ts";
import { settleBroker, takeBrokerFlags } from "./init/broker.ts";
import { Dialogue } from "./init/dialogue.ts";
import { Draft } from "./init/draft.ts";
import { enrol } from "./init/enrol.ts";
import { settleOwner } from "./init/owner.ts";
import { settleRadio, takeRadioFlags } from "./init/radio.ts";
import { settleAddress, startService, systemctlOf } from "./init/service.ts";

export default command({
  details: `It enrols this machine, tries the radio and the broker, adds the first user, writes latchkey.toml and starts
the service. It moves no lock. Run it again at any time: what you do not change stays.

Each option answers one question. It exits with 1 if a problem is left.`,
  flags: {
    "personal-key-file": { value: "FILE", help: "Holds the Tedee personal key; - is standard input. It is stored" },
    "radio": { value: "RADIO", help: "esphome://HOST[:PORT] for a proxy, or bluez or simpleble" },
    "esphome-key-file": { value: "FILE", help: "Holds the proxy's key" },
    "adapter": { value: "ADAPTER", help: "Use only this Bluetooth adapter, as hci1" },
    "timeout": { value: "SECONDS", help: "How long to look for each lock. Default: 15" },
    "mqtt": { value: "URL", help: "Home Assistant's broker, as mqtt://[USER@]HOST[:PORT] or mqtts://, or none" },
    "mqtt-password-file": { value: "FILE", help: "Holds the password at the broker" },
    "mqtt-ca": { value: "FILE", help: "PEM certificates to trust for mqtts://" },
    "mqtt-allow": { value: "ACTIONS", help: "What MQTT may do, or none. Default: lock,unlock,open" },
    "user": { value: "NAME", help: "The first user, who may do everything and manage people" },
    "password-file": { value: "FILE", help: "Its first line is that user's password" },
    "host": { value: "HOST", help: "0.0.0.0 opens the page to your network, and 127.0.0.1 keeps it to this machine" },
    "port": { value: "PORT", help: "The page's port. Default: 8080, or the next that is free" },
    "no-service": { help: "Neither start nor restart the service" },
    "no-questions": { help: "Ask nothing, as when there is no terminal" },
  },
  async run({ flags }, given) {
    const context = flags["no-service"] ? { ...given, env: { ...given.env, LATCHKEY_SYSTEMCTL: undefined } } : given;
    const dialogue = new Dialogue(context, context.interactive && !flags["no-questions"]);
    const timeoutMs = milliseconds("--timeout", flags.timeout, 15);

    // Options that cannot work are refused before anything is changed.
    const draft = await Draft.open(context.env);
    if (flags.host?.trim() === "") throw new UsageError("--host takes an address, such as 0.0.0.0.");
    if (flags.host !== undefined) await draft.set({ host: flags.host.trim() });
    if (flags.port !== undefined) await draft.set({ port: integer("--port", flags.port, 1, 65_535) });
    await takeRadioFlags(dialogue, draft, flags);
    await takeBrokerFlags(draft, flags);
    const home = await context.home({ env: draft.settings().env });

    if (dialogue.canAsk) {
      dialogue.say(
        "This sets up Latchkey, and moves no lock. Press Enter to take an answer that is shown in [brackets]. " +
          "Ctrl+C stops, and you can run this again at any time.",
      );
    }
    dialogue.heading("1 of 5: Your Tedee account");
    await enrol(dialogue, home, flags["personal-key-file"]);
    dialogue.heading("2 of 5: Reaching the locks");
    await settleRadio(dialogue, draft, timeoutMs);
    dialogue.heading("3 of 5: Home Assistant");
    await settleBroker(dialogue, draft, flags.mqtt !== undefined);
    dialogue.heading("4 of 5: Your sign-in");
    const user = await settleOwner(dialogue, home, flags);
    dialogue.heading("5 of 5: The gateway");
    await settleAddress(dialogue, draft, flags);
    const hasService = systemctlOf(context) !== undefined;
    if (hasService) await dialogue.report("service", () => startService(context, draft));

    const checks = [...dialogue.findings].map(([check, finding]) => ({ check, ...finding }));
    const problems = checks.filter(({ result }) => result === "failed").map(({ check }) => check);
    const { flags: { mqtt }, env } = draft.settings();
    const outcome = { ok: problems.length === 0, url: pageUrl(env), user: user ?? null, config: draft.path, checks };
    context.result(outcome, () =>
      [
        "",
        outcome.ok ? "Latchkey is set up." : `Still to mend: ${problems.join(", ")}. See above, and run this again.`,
        !hasService && howToStart(given),
        `The page is at ${outcome.url}${user ? `  Sign in as ${user}.` : ""}`,
        mqtt !== undefined && "In Home Assistant, the locks appear under Settings > Devices & services > MQTT.",
        `The settings are in ${draft.path}`,
      ].filter((line) => line !== false).map(printable).join("\n"));
    return outcome.ok ? 0 : Exit.failed;
  },
});

function howToStart({ env }: Context): string {
  return `To start the gateway with these settings, run: ${
    isService(env) ? "sudo systemctl restart latchkey" : "latchkey serve"
  }`;
}
