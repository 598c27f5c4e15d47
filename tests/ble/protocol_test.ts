import * as fc from "fast-check";
import { LineSplitter, MAX_LINE } from "../../ble/sidecar/lines.ts";
import { encode, parseMessage } from "../../ble/sidecar/protocol.ts";
import { assert } from "../support/assert.ts";
import { INBOX } from "./echo_radio.ts";
import { sidecarLine } from "./lines.ts";

const bytes = (text: string) => new TextEncoder().encode(text);

Deno.test("lines come out the same wherever the chunks are cut", () => {
  const text = fc.string({ unit: "grapheme" }).filter((line) => !line.includes("\n") && !line.startsWith("\ufeff"));
  const property = fc.property(fc.array(text), fc.integer({ min: 1, max: 9 }), (lines, size) => {
    const stream = bytes(lines.map((line) => `${line}\n`).join(""));
    const splitter = new LineSplitter();
    const read = [];
    for (let at = 0; at < stream.length; at += size) read.push(...splitter.push(stream.subarray(at, at + size)));
    assert.deepEqual(read, lines);
  });
  fc.assert(property, { seed: 1 });
});

Deno.test("a line over the limit is dropped whole, and the next is read", () => {
  const splitter = new LineSplitter();
  assert.equal(splitter.push(bytes("x".repeat(MAX_LINE) + "\n"))[0]?.length, MAX_LINE);
  assert.deepEqual(splitter.push(bytes("x".repeat(MAX_LINE + 1) + "\n")), []);
  // More than any string could hold.
  const megabyte = new Uint8Array(2 ** 20).fill(0x20);
  for (let count = 0; count < 600; count++) splitter.push(megabyte);
  assert.deepEqual(splitter.push(bytes('{"id":1,"ok":true}\nnext\n')), ["next"]);
});

Deno.test("a write is one line of JSON with its data in hex", () => {
  assert.equal(
    encode({ id: 7, op: "write", address: "A", service: "s", characteristic: "c", data: Uint8Array.of(0, 0xab) }),
    '{"id":7,"op":"write","address":"A","service":"s","characteristic":"c","data":"00ab"}\n',
  );
});

Deno.test("unknown members are ignored, and missing ones are not known", () => {
  assert.deepEqual(parseMessage('{"id":1,"ok":true,"colour":"red"}\r'), { id: 1, ok: true, maxWrite: null });
  assert.deepEqual(
    parseMessage(JSON.stringify({ event: "advert", address: "A", id: 1, services: [INBOX.service.toUpperCase(), 1] })),
    { event: "advert", address: "A", name: null, rssi: null, services: [INBOX.service] },
  );
});

Deno.test("logs, unknown events and broken values are ignored", () => {
  const value = (data: unknown) => JSON.stringify({ event: "value", address: "A", ...INBOX, data });
  assert.notEqual(parseMessage(value("00")), null);
  const lines = ["", "[WARN] x", "null", "[]", "7", '{"event":"news","address":"A"}', "[".repeat(MAX_LINE)];
  for (const line of [...lines, ...["0", "zz", 0, "00".repeat(513)].map(value)]) assert.equal(parseMessage(line), null);
});

Deno.test("whatever is read from a sidecar is within the limits, and survives being sent again", () => {
  const kinds = new Set();
  const property = fc.property(sidecarLine, (line) => {
    const message = parseMessage(line);
    if (!message) return;
    kinds.add("event" in message ? message.event : message.ok);
    assert(encode(message).length < 4096);
    assert.doesNotMatch("error" in message ? message.error : "", /\p{Cc}/u);
    assert.deepEqual(parseMessage(encode(message)), message);
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
  assert.equal(kinds.size, 6);
});
