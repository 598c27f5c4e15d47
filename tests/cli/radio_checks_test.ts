// What `scan`, `doctor` and `forget` do with this machine's Bluetooth.
import * as fc from "fast-check";
import { RadioError } from "../../ble/mod.ts";
import { judgeSettings } from "../../cli/commands/doctor/connection.ts";
import { assert } from "../support/assert.ts";
import { createWorld } from "../support/world.ts";

Deno.test("connection settings are read as BlueZ reads them", () => {
  const defaults = /^interval 30 to 50 ms, timeout 420 ms/;
  const cases = [
    [null, defaults],
    ["[LE]\n#MaxConnectionInterval=12", defaults],
    ["[General]\nMaxConnectionInterval=12", defaults],
    ["[LE]\nMaxConnectionInterval=5\nConnectionSupervisionTimeout=soon\nMinConnectionInterval=", defaults],
    ["[LE]\r\n MaxConnectionInterval = 0x20\r\nConnectionSupervisionTimeout=0144", /30 to 40 ms, timeout 1000 ms/],
    ["[LE]\nMaxConnectionInterval=80\n[GATT]\n[LE]\nMaxConnectionInterval=24", /30 to 30 ms/],
  ];
  for (const [text, expected] of cases) assert.match(judgeSettings(text).detail, expected);
});

Deno.test("whatever the file holds, adding the printed lines to its end settles it", () => {
  const { lines } = judgeSettings("");
  const line = fc.oneof(fc.string(), fc.constantFrom("[LE]", "[BR]", "MaxConnectionInterval=99", "=", "[", ...lines));
  fc.assert(
    fc.property(fc.array(line), (file) => {
      assert.equal(judgeSettings(file.join("\n")).result, "ok");
      const after = judgeSettings([...file, ...lines].join("\n"));
      assert.deepEqual([after.detail.startsWith("interval 7.5 to 15 ms, timeout 4000 ms"), after.lines], [
        true,
        undefined,
      ]);
    }),
    { seed: 1 },
  );
});

Deno.test("doctor names each adapter, with what it hears", async () => {
  await using world = await createWorld();
  const adapters = ["on", "off", "unused"].map((state, index) => ({
    name: `hci${index}`,
    address: `A${index}`,
    state,
  }));
  world.radio.adapters = () => Promise.resolve(adapters);
  const { code, stdout } = await world.cli(["doctor"]);
  assert.equal(code, 0, stdout);
  assert.match(stdout, /ok +adapter hci0 +A0, hears Front door at -60 dBm\n/);
  assert.match(stdout, /warning +adapter hci1 +A1, off.*rfkill unblock/);
  assert.match(stdout, /ok +adapter hci2 +A2, not used.*LATCHKEY_ADAPTER/);
  assert.match(stdout, /ok +connection +interval/);
});

Deno.test("scan knows a lock by its address when its advert shows neither serial nor name", async () => {
  await using world = await createWorld();
  await world.cli(["status"]);
  const scan = world.radio.scan.bind(world.radio);
  world.radio.scan = (onAdvert, options) =>
    scan((advert) => onAdvert({ ...advert, name: null, services: [] }), options);
  const found = JSON.parse((await world.cli(["scan", "--seconds", "1", "--json"])).stdout);
  assert.deepEqual(found.map(({ serial, enrolledAs }) => [serial, enrolledAs]), [[world.lock.serial, "Front door"]]);
});

Deno.test("forget erases the home even when Bluetooth cannot forget the lock, and says what is left", async () => {
  await using world = await createWorld();
  await world.cli(["status"]);
  world.radio.forget = () => Promise.reject(new RadioError("adapter-off", "Turn it on."));
  const { code, stderr } = await world.cli(["forget", "--yes"]);
  assert.deepEqual([code, world.home.locks()], [0, []]);
  assert.match(stderr, RegExp(`still remember Front door. Turn it on. .*bluetoothctl remove ${world.lock.address}`));
});
