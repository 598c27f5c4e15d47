// The `Connect` that the parent sends before its sidecar starts, against the stand-in for BlueZ.
import { SidecarRadio } from "../../ble/sidecar/client.ts";
import { planLaunch } from "../../ble/sidecar/launch.ts";
import { echoDevices, echoRadio, INBOX, reach } from "../ble/echo_radio.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { flag } from "./support/dbus_tree.ts";
import { startBluez } from "./support/drivers.ts";

/** A device that an earlier command has kept, and that is out of range for now. */
function test(title, body) {
  Deno.test(`early connect: ${title}`, async () => {
    await using stack = new AsyncDisposableStack();
    const [device] = echoDevices({});
    const { bluez, env } = await startBluez(stack.use(echoRadio([device])), stack);
    const launch = planLaunch({ ...env, LATCHKEY_RADIO: "bluez", LATCHKEY_ADAPTER: "hci0" });
    {
      await using earlier = new SidecarRadio(() => launch);
      await (await reach(earlier, device)).keep();
    }
    await until(() => device.peers.size === 0);
    device.faults.away = true;

    const open = (changes = {}) => stack.use(new SidecarRadio(() => ({ ...launch, connectsEarly: true, ...changes })));
    const set = (name, value) =>
      bluez.tree.set(`/org/bluez/hci0/dev_${device.address.replaceAll(":", "_")}`, { [name]: flag(value) });
    await body({ device, address: device.address, bluez, launch, open, set });
  });
}

/** Says that it is ready, and answers nothing. */
const MUTE = { command: "sh", args: ["-c", `echo '{"event":"ready","protocol":1}'; cat >/dev/null`] };

test("BlueZ gets it with no help from the sidecar", async ({ address, bluez, open }) => {
  open(MUTE).redial(address).catch(() => {});
  await until(() => bluez.dialling.includes(address));
});

test("the sidecar takes it over, and alone writes", async ({ device, address, bluez, open }) => {
  const linking = open().redial(address);
  await until(() => bluez.dialling.length > 0);
  device.faults.away = false;
  const link = await linking;
  await link.write(INBOX, Uint8Array.of(7));
  assert.deepEqual([device.received, device.peers.size, bluez.writers.size], [[Uint8Array.of(7)], 1, 1]);
  await link.disconnect();
  await until(() => device.peers.size === 0);
});

test("its failure is the redial's, at once", async ({ device, address, bluez, open }) => {
  const radio = open();
  const refused = assert.rejects(radio.redial(address), { code: "failed", message: /le-connection-abort/ });
  // By now the sidecar waits for a connect that is not its own.
  await radio.adapters();
  await until(() => bluez.dialling.length > 0);
  bluez.failConnects();
  await refused;
  device.faults.away = false;
  await radio.redial(address);
  assert.equal(device.peers.size, 1);
});

for (
  const [name, changes, code] of [
    ["cannot be started", { command: "/no/such/program" }, "unsupported"],
    ["dies", { command: "false" }, "crashed"],
  ]
) {
  test(`it is called off when the sidecar ${name}`, async ({ address, bluez, open }) => {
    await assert.rejects(open(changes).redial(address), { code });
    await until(() => bluez.dialling.length === 0);
  });
}

test("it is called off for a device that was not kept", async ({ device, address, bluez, open, set }) => {
  set("Trusted", false);
  const radio = open();
  await assert.rejects(radio.redial(address), { code: "not-found" });
  await until(() => bluez.dialling.length === 0);
  device.faults.away = false;
  await reach(radio, device);
});

test("it is called off by a cancel or a close, however soon", async ({ address, bluez, open }) => {
  for (const waits of [false, true]) {
    for (const cancels of [false, true]) {
      const [radio, cancel] = [open({ ...MUTE, args: ["-c", "cat >/dev/null"] }), new AbortController()];
      const ended = assert.rejects(radio.redial(address, cancel));
      if (waits) await until(() => bluez.dialling.length > 0);
      if (cancels) cancel.abort();
      await radio.close();
      await ended;
      await until(() => bluez.dialling.length === 0);
    }
  }
});

test("where only a scan can choose the adapter, the sidecar connects", async ({ device, address, launch, open }) => {
  device.faults.away = false;
  const env = { ...launch.env, LATCHKEY_ADAPTER: "00:11:22:33:44:55" };
  await open({ env }).redial(address);
  assert.equal(device.peers.size, 1);
});
