// Frames, bodies and adverts: known bytes, and seeded properties.
import * as fc from "fast-check";
import { HeardDevices, parseAdvertData } from "../../ble/esphome/adverts.ts";
import { KeyMismatch, MAX_FRAME, NoiseFraming, PlainFraming } from "../../ble/esphome/framing.ts";
import { GattTable } from "../../ble/esphome/gatt_table.ts";
import { encodeBody, Fields, Malformed } from "../../ble/esphome/messages.ts";
import { startHandshake } from "../../ble/esphome/noise.ts";
import { parseProxy } from "../../ble/mod.ts";
import { concat, fromHex, toHex } from "../../internal/bytes.ts";
import { ServerWire } from "../../sim/esphome/wire.ts";
import { assert } from "../support/assert.ts";

const check = (property, numRuns = 300) => fc.assert(property, { seed: 6053, numRuns });
const filled = (byte) => new Uint8Array(32).fill(byte);
const NOTHING = new Uint8Array();

// Made with Python's dissononce. The key is 32 × 01, and the ephemeral secrets are 32 × 02 (ours) and 32 × 03.
const OPENING =
  "01000001003100ce8d3ad1ccb633ec7b70c17814a5c76ecd029685050d344745ba05870e587d5917e1ab0c5014b2dceb6b60c7203ab32b";
const GREETING = "01000301" + "6400";
const REPLY =
  "010031005dfedd3b6bd47f6fa28ee15d969d5bb0ea53774d488bdaf9df1c6e0124b3ef223c6f86502b4c53e2d820e1c768f6dc2d";
const PING = "010014712f587cb2624a27a2d9fd66e41b0e101713d583";
const PONG = "0100145db17f5692ec10fca9f0df45e7c69b63c7bd3d75";
const vectorFraming = () => new NoiseFraming(startHandshake(filled(1), filled(2)));

/** Feeds bytes in pieces of these sizes, and gives the messages and any error. */
function feed(framing, bytes, sizes = [bytes.length]) {
  const messages = [];
  try {
    for (let start = 0, index = 0; start < bytes.length; index++) {
      const end = start + sizes[index % sizes.length];
      for (const message of framing.decode(bytes.subarray(start, end))) messages.push(message);
      start = end;
    }
    return { messages };
  } catch (error) {
    assert(error instanceof Malformed || error instanceof KeyMismatch, error);
    return { messages, error };
  }
}

/** A client's framing, and the stream in which the simulated proxy sends it these payloads. */
function stream(key, sent) {
  const written = [];
  const framing = key ? new NoiseFraming(startHandshake(key)) : new PlainFraming();
  const wire = new ServerWire(key, "door\0", (bytes) => written.push(bytes));
  assert.deepEqual([...wire.read(framing.opening)], []);
  for (const [id, data] of sent) wire.send(id, { 3: data });
  return { framing, bytes: concat(...written) };
}

const payloads = (messages) => messages.map(({ id, body }) => [id, new Fields(body).bytes(3)]);
const anySent = fc.array(fc.tuple(fc.nat(65_535), fc.uint8Array({ maxLength: 400, size: "max" })), { maxLength: 6 });
const anySizes = fc.array(fc.integer({ min: 1, max: 200 }), { minLength: 1 });

Deno.test("Noise gives the bytes of another implementation", () => {
  const framing = vectorFraming();
  assert.equal(toHex(framing.opening), OPENING);
  assert.deepEqual(feed(framing, fromHex(GREETING + REPLY + PONG)), { messages: [{ id: 8, body: NOTHING }] });
  assert.equal(toHex(framing.encode({ id: 7, body: NOTHING })), PING);
});

Deno.test("with a key, nothing is sent or taken before the proxy has proved that it has it", () => {
  assert.throws(() => vectorFraming().encode({ id: 7, body: NOTHING }));
  for (
    const [hex, expected] of [
      ["000008", "has-no-key"],
      [GREETING + "000008", "a frame of an unknown kind"],
      [GREETING + REPLY + "000008", "a frame of an unknown kind"],
      [GREETING + REPLY.replace(/2d$/, "2e"), "wrong-key"],
      [GREETING + "01003100" + "00".repeat(48), "wrong-key"],
      [GREETING + "01000100", "wrong-key"],
      ["01000102", "an unknown kind of encryption"],
    ]
  ) {
    const { messages, error } = feed(vectorFraming(), fromHex(hex));
    assert.deepEqual([messages, error.message], [[], expected]);
  }
  const replayed = feed(vectorFraming(), fromHex(GREETING + REPLY + PONG + PONG));
  assert.deepEqual([replayed.messages.length, replayed.error.message], [1, "a frame that fails authentication"]);
});

for (const key of [undefined, filled(9)]) {
  Deno.test(`${key ? "Noise" : "plain"} messages arrive whole, however the stream is cut`, () => {
    check(
      fc.property(anySent, anySizes, (sent, sizes) => {
        const { framing, bytes } = stream(key, sent);
        const { messages, error } = feed(framing, bytes, sizes);
        assert.deepEqual([payloads(messages), error], [sent.map((pair) => [...pair]), undefined]);
      }),
      key ? 40 : 300,
    );
  });
}

Deno.test("one changed bit in a Noise stream never gives a message that was not sent", () => {
  const greetingLength = 9;
  check(
    fc.property(anySent.filter(({ length }) => length > 0), fc.nat(), fc.nat(7), (sent, place, bit) => {
      const { framing, bytes } = stream(filled(9), sent);
      bytes[greetingLength + place % (bytes.length - greetingLength)] ^= 1 << bit;
      const received = payloads(feed(framing, bytes).messages);
      assert(received.length < sent.length);
      assert.deepEqual(received, sent.slice(0, received.length).map((pair) => [...pair]));
    }),
    60,
  );
});

Deno.test("any bytes give the same messages or the same refusal, however they are cut", () => {
  const anyBytes = fc.array(fc.oneof(fc.nat(3), fc.nat(255)), { maxLength: 60, size: "max" });
  check(
    fc.property(anyBytes, anySizes, (list, sizes) => {
      const bytes = Uint8Array.from(list);
      assert.deepEqual(feed(new PlainFraming(), bytes, sizes), feed(new PlainFraming(), bytes));
    }),
    2000,
  );
  check(fc.property(anyBytes, (list) => assert.deepEqual(feed(vectorFraming(), concat([1], list)).messages, [])), 100);
});

Deno.test("a frame over the limit is refused by its header, and one at the limit is read", () => {
  const frame = (length) => new PlainFraming().encode({ id: 93, body: new Uint8Array(length) });
  assert.equal(feed(new PlainFraming(), frame(MAX_FRAME)).messages[0].body.length, MAX_FRAME);
  assert.match(feed(new PlainFraming(), frame(MAX_FRAME + 1).subarray(0, 4)).error.message, /over the limit/);
  assert.match(feed(new PlainFraming(), fromHex("00ffffffff")).error.message, /header is too long/);
  assert.match(feed(vectorFraming(), fromHex("014001")).error.message, /over the limit/);
});

Deno.test("a body leaves out what is zero, and reads back as it was written", () => {
  assert.equal(toHex(encodeBody({ 1: 0, 2: false, 3: "", 4: NOTHING, 5: 300 })), "28ac02");
  check(fc.property(fc.integer({ min: 0, max: 2 ** 48 - 1 }), fc.string(), fc.uint8Array(), (number, text, bytes) => {
    const fields = new Fields(encodeBody({ 1: number, 2: text, 2000: bytes }));
    assert.deepEqual([fields.uint(1), fields.text(2), fields.bytes(2000), fields.uint(9)], [number, text, bytes, 0]);
  }));
});

Deno.test("negative, zigzag, packed and unknown fields are read as protobuf says", () => {
  const fields = new Fields(fromHex("08ffffffffffffffffff01" + "1079" + "1a03018001" + "1805" + "2501020304" + "2807"));
  assert.deepEqual([fields.int32(1), fields.sint32(2), fields.uint64s(3), fields.uint(5)], [
    -1,
    -61,
    [1n, 128n, 5n],
    7,
  ]);
  for (const hex of ["08", "0a05ff", "0b0b0b", "00", "0d01"]) assert.throws(() => new Fields(fromHex(hex)), Malformed);
});

Deno.test("any body is read as adverts and services, or is refused as malformed", () => {
  const { body } = fc.letrec((tie) => ({
    body: fc.dictionary(
      fc.integer({ min: 1, max: 5 }).map(String),
      fc.oneof({ maxDepth: 4 }, fc.maxSafeNat(), fc.uint8Array(), tie("body")),
    ).map(encodeBody),
  }));
  let read = 0;
  check(
    fc.property(fc.oneof(body, fc.uint8Array()), (bytes) => {
      try {
        const fields = new Fields(bytes);
        assert.match(new HeardDevices().add(fields).address, /^([\dA-F]{2}:){5}[\dA-F]{2}$/);
        new GattTable().add(fields);
        read++;
      } catch (error) {
        if (!(error instanceof Malformed)) throw error;
      }
    }),
    1000,
  );
  assert(read > 100 && read < 1000);
});

Deno.test("a device may have 512 characteristics, and no more", () => {
  const table = new GattTable();
  const add = (short) => table.add(new Fields(encodeBody({ 2: encodeBody({ 4: 1, 3: encodeBody({ 5: short }) }) })));
  for (let short = 1; short <= 512; short++) add(short);
  assert.throws(() => add(513), Malformed);
});

Deno.test("an advert's UUID lists are joined, past padding and up to a piece that is cut short", () => {
  const long = "1106b01d4b54eefb01a39f48994802000000";
  assert.deepEqual(parseAdvertData(fromHex(`020106${long}0000` + "05030f180a18" + "02084c" + "03094c6f" + "1107ff")), {
    name: "Lo",
    services: [
      "00000002-4899-489f-a301-fbee544b1db0",
      "0000180f-0000-1000-8000-00805f9b34fb",
      "0000180a-0000-1000-8000-00805f9b34fb",
    ],
  });
  const anyData = fc.array(fc.oneof(fc.nat(18), fc.nat(255)), { maxLength: 90, size: "max" });
  check(fc.property(anyData, (list) => {
    const { services } = parseAdvertData(Uint8Array.from(list));
    assert(services.length <= 30 && services.every((uuid) => /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/.test(uuid)));
  }));
});

Deno.test("an advert and a scan response that come apart are merged, within a limit", () => {
  const heard = new HeardDevices();
  const add = (hex) => heard.add(new Fields(encodeBody({ 1: 0xc00000000001, 2: 121, 3: 1, 4: fromHex(hex) })));
  add("03094c6f" + "03030f18");
  const { address, name, rssi, services } = add("03030a18");
  assert.deepEqual([address, name, rssi, services.length], ["C0:00:00:00:00:01", "Lo", -61, 2]);
  assert.equal(heard.addressType(address), 1);
  for (let byte = 16; byte < 99; byte++) add(`0303${byte.toString(16)}00`);
  assert.equal(add("").services.length, 32);
});

Deno.test("a proxy's address has one spelling, which reads back the same", () => {
  for (
    const [text, name, host, port] of [
      [" ESPHOME://Door.Local:6053/ ", "esphome://door.local", "door.local", 6053],
      ["esphome://192.0.2.7:80", "esphome://192.0.2.7:80", "192.0.2.7", 80],
      ["esphome://[fe80::1%eth0]", "esphome://[fe80::1%eth0]", "fe80::1%eth0", 6053],
    ]
  ) {
    assert.deepEqual(parseProxy(text), { name, host, port, key: null });
    assert.deepEqual(parseProxy(name), parseProxy(text));
  }
  for (const rest of ["", "a:0", "a:", "a/b", "a b", "::1", "-a", "a".repeat(254)]) {
    assert.throws(() => parseProxy(`esphome://${rest}`), /HOST:PORT/);
  }
  assert.throws(() => parseProxy("esphome://a", ""), /44 characters/);
});
