// What goes wrong on a real machine, under both drivers.
import { openRadio, type Radio } from "../../ble/mod.ts";
import { echoDevices, echoRadio, hear, INBOX, OUTBOX, reach } from "../ble/echo_radio.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { StandInBluez } from "./support/bluez.ts";
import { flag } from "./support/dbus_tree.ts";
import { isRunning, sidecarPid, startBluez } from "./support/drivers.ts";

const scanForEver = (radio: Radio) => radio.scan(() => {}, new AbortController());

for (const driver of ["simpleble", "bluez"]) {
  const setUp = async (stack: AsyncDisposableStack, { denyBluez = false, roundTripMs = 0 } = {}) => {
    const device = echoDevices({})[0]!;
    const air = stack.use(echoRadio([device], roundTripMs));
    const { bus, bluez, env } = await startBluez(air, stack, { denyBluez });
    const radio = stack.use(openRadio({ env: { ...env, LATCHKEY_RADIO: driver } }));
    return { stack, device, air, bus, bluez, env, radio };
  };
  const test = (title: string, body: (rig: Awaited<ReturnType<typeof setUp>>) => Promise<void>, options = {}) =>
    Deno.test(`${driver}: ${title}`, async () => {
      await using stack = new AsyncDisposableStack();
      await body(await setUp(stack, options));
    });
  type Rig = Awaited<ReturnType<typeof setUp>>;

  const outages: [string, { code: string; message: RegExp }, (rig: Rig) => unknown, (rig: Rig) => unknown][] = [
    [
      "no adapter",
      { code: "no-adapter", message: /No Bluetooth adapter.*Plug in/ },
      ({ bluez }) => bluez.unplug(),
      ({ bluez }) => bluez.plugIn(),
    ],
    [
      "an adapter that is off",
      { code: "adapter-off", message: /is off.*bluetoothctl power on/ },
      ({ bluez }) => bluez.power(false),
      ({ bluez }) => bluez.power(true),
    ],
    [
      "no bluetoothd",
      { code: "no-adapter", message: /bluetoothd, is not running.*systemctl enable --now bluetooth/ },
      ({ bluez }) => bluez[Symbol.asyncDispose](),
      async ({ stack, bus, air }) => stack.use(await StandInBluez.start(bus.address, air)),
    ],
  ];
  for (const [name, error, cause, cure] of outages) {
    test(`${name} is named, and the cure works without a restart`, async (rig) => {
      await cause(rig);
      await assert.rejects(scanForEver(rig.radio), error);
      await assert.rejects(rig.radio.connect(rig.device.address), error);
      await cure(rig);
      await reach(rig.radio, rig.device);
    });

    test(`${name} ends a running scan and a link`, async (rig) => {
      const link = await reach(rig.radio, rig.device);
      await until(() => !rig.bluez.discovering);
      const scan = assert.rejects(scanForEver(rig.radio), error);
      await until(() => rig.bluez.discovering);
      await cause(rig);
      await scan;
      await until(() => link.closed.aborted);
      await cure(rig);
      await (await reach(rig.radio, rig.device)).write(INBOX, Uint8Array.of(1));
      assert.deepEqual(rig.device.received, [Uint8Array.of(1)]);
    });
  }

  test("a later link's MTU is read, since BlueZ does not signal it", async ({ radio, device }) => {
    await (await reach(radio, device)).disconnect();
    device.faults.reportedMaxWrite = 182;
    assert.equal((await reach(radio, device)).maxWrite, 182);
  });

  test("a kept device is dropped without BlueZ's wait, and can be forgotten", async ({ radio, device, bluez }) => {
    bluez.disconnectMs = 600_000;
    const link = await reach(radio, device);
    await link.keep();
    assert.deepEqual(bluez.trusted, [device.address]);
    await link.disconnect();
    await until(() => device.peers.size === 0);
    await (await reach(radio, device)).disconnect();
    await radio.forget(device.address);
    assert.deepEqual(bluez.trusted, []);
  });

  test("a kept device that was left blocked is reached all the same", async ({ radio, device, bluez }) => {
    const link = await reach(radio, device);
    await link.keep();
    await link.disconnect();
    bluez.tree.set(`/org/bluez/hci0/dev_${device.address.replaceAll(":", "_")}`, { Blocked: flag(true) });
    await reach(radio, device);
    assert.equal(device.peers.size, 1);
  });

  test("no permission is named", async ({ radio }) => {
    await assert.rejects(scanForEver(radio), { code: "denied", message: /no permission.*usermod -aG bluetooth/ });
  }, { denyBluez: true });

  test("a bus that dies ends the link, and is named", async ({ radio, device, bus }) => {
    const link = await reach(radio, device);
    await bus.stop();
    await until(() => link.closed.aborted);
    // SimpleBLE takes its process with it, so one call may meet the crash.
    await scanForEver(radio).catch(() => {});
    await assert.rejects(scanForEver(radio), { code: "no-adapter", message: /bus cannot be reached.*start dbus/ });
  });

  test("a link that a killed sidecar left is taken over", async ({ radio, device, env }) => {
    const link = await reach(radio, device);
    Deno.kill(sidecarPid(env), "SIGKILL");
    await until(() => link.closed.aborted);
    assert.match(link.closed.reason.message, /crashed \(SIGKILL.*Try again/);
    const [peer] = device.peers;

    const second = await radio.connect(device.address);
    const { promise, resolve } = Promise.withResolvers();
    await second.subscribe(OUTBOX, resolve);
    await second.write(INBOX, Uint8Array.of(7));
    assert.deepEqual(await promise, Uint8Array.of(7));
    assert(device.peers.has(peer!));
    await second.disconnect();
    await until(() => device.peers.size === 0);
  });

  test("a device that BlueZ only remembers is not found, and not tried", async ({ radio, device, env }) => {
    await hear(radio, device.address);
    const pid = sidecarPid(env);
    Deno.kill(pid, "SIGTERM");
    await until(() => !isRunning(pid));
    await radio.connect("00:00:00:00:00:00").catch(() => {});
    await assert.rejects(radio.connect(device.address), { code: "not-found" });
  });

  test("GATT services that BlueZ remembers are not passed off as advertised", async ({ radio, device, env, stack }) => {
    await (await reach(radio, device)).disconnect();
    await radio.close();
    const later = stack.use(openRadio({ env: { ...env, LATCHKEY_RADIO: driver } }));
    assert.deepEqual((await hear(later, device.address)).services, []);
  });

  for (const signal of ["SIGTERM", "SIGINT", "SIGHUP"] as const) {
    test(`${signal} makes the sidecar drop its links and end`, async ({ radio, device, env }) => {
      await reach(radio, device);
      const pid = sidecarPid(env);
      Deno.kill(pid, signal);
      await until(() => device.peers.size === 0 && !isRunning(pid));
    });
  }

  test("a sidecar that hangs in a scan is killed and replaced", async ({ radio, device, env, bluez }) => {
    const scan = scanForEver(radio);
    await until(() => bluez.discovering);
    const pid = sidecarPid(env);
    Deno.kill(pid, "SIGSTOP");
    await assert.rejects(scan, { code: "hung", message: /stopped answering.*restart bluetooth/ });
    await reach(radio, device);
    assert(!isRunning(pid));
  });

  test("BlueZ's slow disconnect costs neither the sidecar nor the next link", async ({ radio, device, env, bluez }) => {
    bluez.disconnectMs = 2300;
    const link = await reach(radio, device);
    const [pid, [peer]] = [sidecarPid(env), device.peers];
    const write = link.write(INBOX, Uint8Array.of(1)).catch(() => {});
    await until(() => bluez.writers.size > 0);
    await Promise.all([write, link.disconnect()]);
    // The write had not yet arrived, so the disconnect had to outlast it.
    assert(device.received.length === 1 || device.peers.size === 0);
    const next = await radio.connect(device.address);
    assert(!device.peers.has(peer!) && !next.closed.aborted);
    assert.equal(sidecarPid(env), pid);
    bluez.disconnectMs = 0;
  }, { roundTripMs: 2000 });
}

for (const keepsAgents of [false, true]) {
  Deno.test(`simpleble: its agent is ${keepsAgents ? "warned of if it stays" : "withdrawn"}`, async () => {
    await using stack = new AsyncDisposableStack();
    const [[device], warnings] = [echoDevices({}), []];
    const { bluez, env } = await startBluez(stack.use(echoRadio([device])), stack);
    bluez.keepsAgents = keepsAgents;
    const onWarning = (message) => warnings.push(message);
    await reach(stack.use(openRadio({ env: { ...env, LATCHKEY_RADIO: "simpleble" }, onWarning })), device);
    await until(() => keepsAgents ? warnings.length > 0 : !bluez.pairable);
    assert.deepEqual([bluez.agents.size, bluez.pairable], [1, keepsAgents]);
    assert.match(warnings.join(), keepsAgents ? /anyone in range pair.*LATCHKEY_RADIO=bluez/ : /^$/);
  });
}
