// `openRadio` with real child processes.
import { openRadio } from "../../ble/mod.ts";
import { planLaunch } from "../../ble/sidecar/launch.ts";
import { assert } from "../support/assert.ts";
import { serveRadio } from "../support/sidecar_relay.ts";
import { until } from "../support/until.ts";
import { echoDevices, echoRadio, INBOX, reach } from "./echo_radio.ts";

async function script(body: string) {
  const path = await Deno.makeTempFile();
  await Deno.writeTextFile(path, `#!/bin/sh\n${body}\n`);
  await Deno.chmod(path, 0o755);
  return { path, [Symbol.asyncDispose]: () => Deno.remove(path) };
}

Deno.test("the sidecar gets no arguments and no secrets, and its crash is reported with its last words", async () => {
  await using program = await script('env >&2; echo "gave up, with $# arguments" >&2; exit 3');
  const trace: string[] = [];
  const env = {
    LATCHKEY_SIDECAR: program.path,
    LATCHKEY_PERSONAL_KEY: "hush",
    LATCHKEY_MQTT_PASSWORD: "hush",
    LATCHKEY_MQTT_URL: "mqtt://me:hush@127.0.0.1",
    LATCHKEY_RADIO: "kept",
    OTHER_KEY: "kept",
  };
  await using radio = openRadio({ env, trace: (line) => trace.push(line) });
  await assert.rejects(radio.connect("A"), { code: "crashed", message: /exit status 3: gave up, with 0 arguments/ });
  for (const line of [/LATCHKEY_RADIO=kept/, /OTHER_KEY=kept/, /says: PATH=/]) assert.match(trace.join("\n"), line);
  assert.doesNotMatch(trace.join("\n"), /hush/);
});

Deno.test("a program that cannot run, or an unknown driver, names the variable", async () => {
  await using notExecutable = await script("");
  await Deno.chmod(notExecutable.path, 0o600);
  for (const path of ["/no/such/program", notExecutable.path, "/", "sh -c true"]) {
    await using radio = openRadio({ env: { LATCHKEY_SIDECAR: path } });
    await assert.rejects(radio.connect("A"), { code: "unsupported", message: /LATCHKEY_SIDECAR must be the path/ });
  }
  await using radio = openRadio({ env: { LATCHKEY_RADIO: "noble" } });
  await assert.rejects(radio.connect("A"), { code: "unsupported", message: /LATCHKEY_RADIO is "noble"/ });
});

Deno.test("a stopped sidecar behind a script is killed with it, and its write never arrives", async () => {
  const devices = echoDevices({});
  await using relay = await serveRadio(() => echoRadio(devices));
  await using wrapper = await script(`'${relay.program}'; exit`);
  await using radio = openRadio({ env: { LATCHKEY_SIDECAR: wrapper.path } });
  const link = await reach(radio, devices[0]!);
  Deno.kill(relay.pids[0]!, "SIGSTOP");
  const write = assert.rejects(link.write(INBOX, Uint8Array.of(1)), { code: "not-connected" });
  await Promise.all([write, link.disconnect()]);
  await until(() => relay.pids.length === 0);
  await (await reach(radio, devices[0]!)).write(INBOX, Uint8Array.of(2));
  assert.deepEqual(devices[0]!.received, [Uint8Array.of(2)]);
});

Deno.test("the BlueZ sidecar may use the bus and nothing else", () => {
  const { args } = planLaunch({ LATCHKEY_RADIO: "bluez", DBUS_SYSTEM_BUS_ADDRESS: "unix:path=/x/bus,guid=1" });
  assert.deepEqual(args.filter((arg) => arg.startsWith("--allow")), [
    "--allow-env=LATCHKEY_RADIO,LATCHKEY_SIMPLEBLE,DBUS_SYSTEM_BUS_ADDRESS",
    "--allow-sys=uid",
    "--allow-read=/x/bus",
    "--allow-write=/x/bus",
    "--allow-net=unix:/x/bus",
  ]);
});
