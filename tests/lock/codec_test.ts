import * as fc from "fast-check";
import { fromHex } from "../../internal/bytes.ts";
import { StatusTracker } from "../../lock/status_tracker.ts";
import { readFacts, readFirmware, readSettings } from "../../lock/codec.ts";
import { readLogPackage } from "../../lock/log.ts";
import { eventName, LockError, parseSerial, sightingOf, stateCode, stateName } from "../../lock/mod.ts";
import { assert } from "../support/assert.ts";

const BYTES = Array.from({ length: 256 }, (_, byte) => byte);

function statusAfter(...message) {
  const tracker = new StatusTracker("24310217-004711", "Door", () => {});
  for (const fact of readFacts(Uint8Array.from(message))) tracker.learn(fact, true);
  return tracker.status;
}

Deno.test("the vendor's examples read as documented", () => {
  assert.equal(readFirmware(fromHex("02045be301")), "2.4.23523");
  assert.deepEqual(readSettings(fromHex("00010e003c000500050005")), {
    revision: 1,
    autoLock: false,
    autoLockDelay: 60,
    implicitAutoLock: false,
    implicitAutoLockDelay: 5,
    pullSpring: false,
    pullDuration: 5,
    autoPull: false,
    postponedLock: true,
    postponedLockDelay: 5,
    buttonLock: true,
    buttonUnlock: true,
  });
  const [{ state, trigger, who }, { door }] = readFacts(fromHex("ba08000a0000000300"));
  assert.deepEqual([state, trigger, who, door], ["pulling", "pin", { kind: "pin", id: 3 }, null]);
  const { entries, whole } = readLogPackage(fromHex("01010103012a04010005080000018da51124fe060400008bd8070400000000"));
  const at = new Date(1707871380734).toISOString();
  assert.deepEqual([entries, whole], [[{ event: 42, at, deviceId: 35800, userId: null, pinAlias: null }], true]);
});

Deno.test("of all 256 state bytes, only 6 is locked and only 2 is unlocked", () => {
  const known = [
    "uncalibrated",
    "calibrating",
    "unlocked",
    "partly-open",
    "unlocking",
    "locking",
    "locked",
    "pulled",
    "pulling",
  ];
  for (const byte of BYTES) {
    const expected = byte === 18 ? "updating" : known[byte] ?? "unknown";
    assert.deepEqual([statusAfter(0xba, byte, 0).state, statusAfter(0x5a, 0, byte, 0).state], [expected, expected]);
    assert.equal(stateCode(stateName(byte)), expected === "unknown" ? 9 : byte);
  }
});

Deno.test("all 256 values of the result, status, battery, charging, door and trigger bytes", () => {
  for (const byte of BYTES) {
    assert.equal(statusAfter(0x5a, byte, 6, 0).state, byte === 0 ? "locked" : "unknown");
    assert.equal(statusAfter(0xba, 6, byte).jammed, byte !== 0);
    for (const head of [[0xa0], [0x0c, 0], [0xbc], [0xbd]]) {
      assert.equal(statusAfter(...head, byte, 0).battery.level, byte <= 100 ? byte : null);
    }
    assert.equal(statusAfter(0xa0, 50, byte).battery.charging, byte === 1);
    const door = { 2: "open", 3: "closed" }[byte] ?? null;
    assert.deepEqual([statusAfter(0x37, 0, byte).door, statusAfter(0xba, 6, 0, 0, 0, 0, 0, 0, byte).door], [
      door,
      door,
    ]);
    assert.equal(
      readFacts(Uint8Array.of(0xba, 6, 0, byte))[0].trigger === "other",
      ![0, 1, 2, 4, 5, 8, 10, 16, 23].includes(byte),
    );
    assert.equal(statusAfter(byte, 6, 0).state, byte === 0xba ? "locked" : "unknown");
  }
});

Deno.test("a state that is cut short is no state", () => {
  for (const message of [[], [0xba], [0xba, 6], [0x5a, 0, 6]]) assert.equal(statusAfter(...message).state, "unknown");
});

Deno.test("any message gives a status that is plain JSON, and the other readers fail only with typed errors", () => {
  const opcode = fc.constantFrom(0xba, 0x5a, 0x37, 0xa0, 0x0c, 0xbc, 0xbd, 0xbe, 0xd5, 0xb3, 0xa5, 0x00);
  fc.assert(
    fc.property(opcode, fc.uint8Array({ maxLength: 16 }), (code, data) => {
      const status = statusAfter(code, ...data);
      assert.deepEqual(JSON.parse(JSON.stringify(status)), status);
      for (const [read, length] of [[readFirmware, 4], [readSettings, 11]]) {
        if (data.length < length) assert.throws(() => read(data), LockError);
        else assert.deepEqual(read(data), read(data.subarray(0, length)));
      }
    }),
    { seed: 5, numRuns: 3000 },
  );
});

Deno.test("any log package is kept whole in raw, and one cut short keeps its earlier entries", () => {
  const field = fc.tuple(fc.integer({ min: 0, max: 9 }), fc.uint8Array({ maxLength: 10 }))
    .map(([tag, value]) => [tag, value.length, ...value]);
  fc.assert(
    fc.property(fc.array(field), fc.uint8Array(), (fields, tail) => {
      const data = Uint8Array.from([...fields.flat(), ...tail]);
      const { raw, entries } = readLogPackage(data);
      assert.deepEqual(fromHex(raw), data);
      assert.deepEqual(JSON.parse(JSON.stringify(entries)), entries);
    }),
    { seed: 6, numRuns: 3000 },
  );
  const { entries, whole } = readLogPackage(fromHex("01010103013d08034d756d0301260508000001"));
  assert.deepEqual([entries.map(({ event, pinAlias }) => [event, pinAlias]), whole], [
    [[61, "Mum"], [38, null]],
    false,
  ]);
});

Deno.test("serials are read from text and from adverts", () => {
  assert.deepEqual(["24310217004711", " 24310217-004711 ", "2431021-7004711"].map(parseSerial), [
    "24310217-004711",
    "24310217-004711",
    null,
  ]);
  const serialOf = (name, ...services) => sightingOf({ address: "a", name, rssi: null, services })?.serial;
  assert.equal(serialOf(null, "24310000-0217-0047-1100-000000000000"), "24310217-004711");
  assert.equal(
    serialOf(null, "00001800-0000-1000-8000-00805f9b34fb", "24310000-0217-0047-1100-c0ffee123456"),
    "24310217-004711",
  );
  assert.equal(serialOf("GO-12AB"), null);
  assert.equal(serialOf("Headphones", "00000000-0000-1000-8000-00805f9b34fb"), undefined);
});

Deno.test("the rows of event names line up with their numbers", () => {
  const expected = {
    43: "calibrated",
    44: "event 44",
    56: "locked after a delay",
    66: "locked by keypad",
    87: "pulled by auto-unlock",
    227: "locked by Bridge API",
    235: "auto-pulled by Bridge API",
  };
  for (const [event, name] of Object.entries(expected)) assert.equal(eventName(Number(event)), name);
});
