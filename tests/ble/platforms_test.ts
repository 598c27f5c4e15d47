// What differs between systems, checked without those systems.
import { systemBusAddresses } from "../../ble/bluez/address.ts";
import { SidecarRadio } from "../../ble/sidecar/client.ts";
import { chooseDriver, planLaunch } from "../../ble/sidecar/launch.ts";
import { NativeAdapter } from "../../ble/simpleble/adapter.ts";
import { assert } from "../support/assert.ts";
import { fakeClock } from "../support/fake_clock.ts";
import { Puppet, puppetRadio } from "./memory_sidecar.ts";

Deno.test("the default driver is bluez on Linux, and SimpleBLE elsewhere or when its library is named", () => {
  const defaults = ["linux", "darwin", "win32"].map((platform) => chooseDriver({}, platform));
  assert.deepEqual(defaults, ["bluez", "simpleble", "simpleble"]);
  assert.equal(chooseDriver({ LATCHKEY_RADIO: "simpleble" }, "linux"), "simpleble");
  assert.equal(chooseDriver({ LATCHKEY_SIMPLEBLE: "/lib/own.so" }, "linux"), "simpleble");
});

Deno.test("the system bus is looked for under /run and /var/run, and the sidecar may use both", () => {
  const sockets = ["/run/dbus/system_bus_socket", "/var/run/dbus/system_bus_socket"];
  assert.deepEqual(systemBusAddresses({}), sockets.map((socket) => `unix:path=${socket}`));
  assert(planLaunch({ LATCHKEY_RADIO: "bluez", DBUS_SYSTEM_BUS_ADDRESS: "" }).args.includes(`--allow-read=${sockets}`));
});

Deno.test("LATCHKEY_ADAPTER takes a name or an address, and anything else is refused with the cure", () => {
  for (const adapter of ["hci1", "00:1a:7D:da:71:13"]) {
    assert.equal(planLaunch({ LATCHKEY_ADAPTER: ` ${adapter} ` }).args.at(-1), adapter);
  }
  for (const LATCHKEY_ADAPTER of ["1", "hci", "--allow-all", "/org/bluez/hci0", "00:1A:7D:DA:71"]) {
    assert.throws(() => planLaunch({ LATCHKEY_ADAPTER }), { code: "unsupported", message: /such as hci1/ });
  }
});

for (const mayPrompt of [true, false]) {
  Deno.test(`a scan that starts after 15 s ${mayPrompt ? "outlasts macOS's prompt" : "is a hang elsewhere"}`, async () => {
    using clock = fakeClock();
    let puppet;
    const radio = new SidecarRadio(() => ({ command: "", args: [], env: {}, builtIn: true, mayPrompt }), {
      start: (_, output) => puppet = new Puppet(output),
    });
    const scan = radio.scan(() => {}, new AbortController()).catch(({ code }) => code);
    await clock.pass(0);
    puppet.say({ event: "ready", protocol: 1 });
    await clock.pass(15_500);
    puppet.reply("scan", { ok: false, code: "adapter-off", error: "Not allowed." });
    assert.equal(await scan, mayPrompt ? "adapter-off" : "hung");
    await radio.close();
  });
}

Deno.test("an advert's services are read before SimpleBLE's callback returns, since the next one rewrites them", async () => {
  let [callback, services] = [undefined, ["first"]];
  const library = {
    c: new Proxy({}, { get: (_, name) => () => Promise.resolve(name.endsWith("get_count") ? 1n : -60) }),
    onScan: { listen: (listener) => callback = listener },
    string: () => Promise.resolve("text"),
    isConnected: () => Promise.resolve(false),
    advertisedServices: () => services,
  };
  const { promise, resolve } = Promise.withResolvers();
  await NativeAdapter.open(library, { onAdvert: resolve });
  callback({});
  services = ["second"];
  assert.deepEqual((await promise).services, ["first"]);
});

Deno.test("another's sidecar is asked nothing beyond the documented protocol", async () => {
  const { radio, puppets } = puppetRadio();
  await assert.rejects(radio.redial("A"), { code: "not-found" });
  await radio.forget("A");
  assert.deepEqual([await radio.adapters(), puppets], [[], []]);
});
