// The sidecar's side, driven with raw lines.
import { PassThrough } from "node:stream";
import * as fc from "fast-check";
import { RadioError } from "../../ble/mod.ts";
import { MAX_PENDING, serveSidecar } from "../../ble/sidecar/host.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { echoDevices, echoRadio, INBOX, OUTBOX } from "./echo_radio.ts";
import { parentLine } from "./lines.ts";

function host(roundTripMs = 0) {
  const device = Object.assign(echoDevices({})[0]!, { address: "A" });
  const radio = echoRadio([device], roundTripMs);
  const stdin = new PassThrough();
  const said: Record<string, unknown>[] = [];
  const served = serveSidecar(radio, stdin, (line) => said.push(JSON.parse(line)));
  const send = (...lines: (string | object)[]) =>
    stdin.write(lines.map((line) => `${typeof line === "string" ? line : JSON.stringify(line)}\n`).join(""));
  const replyTo = async (id: unknown) => {
    await until(() => said.some((message) => message.id === id));
    return said.find((message) => message.id === id)!;
  };
  const end = () => (stdin.end(), served);
  return { device, radio, said, send, replyTo, end, [Symbol.asyncDispose]: end };
}

const write = (id: number) => ({ id, op: "write", address: "A", ...INBOX, data: "0a" });

Deno.test("the host speaks the documented lines, and drops its links when stdin closes", async () => {
  await using sidecar = host();
  const { device, said, send, replyTo } = sidecar;
  send("not JSON", { id: 1, op: "connect", address: "A", colour: "red" });
  await replyTo(1);
  send({ id: 2, op: "subscribe", address: "A", ...OUTBOX, indicate: false }, write(3));
  await replyTo(3);
  for (const peer of device.peers) peer.drop();
  assert.deepEqual(said, [
    { event: "ready", protocol: 1 },
    { id: 1, ok: true, maxWrite: 244 },
    { id: 2, ok: true },
    { event: "value", address: "A", characteristic: OUTBOX.characteristic, data: "0a" },
    { id: 3, ok: true },
    { event: "disconnected", address: "A" },
  ]);
  send({ id: 4, op: "connect", address: "A" });
  assert.equal((await replyTo(4)).ok, true);
  await sidecar.end();
  assert.equal(device.peers.size, 0);
});

Deno.test("a bad request is answered with what it lacks", async () => {
  await using sidecar = host();
  const cases: [object, string, RegExp][] = [
    [{ op: "read" }, "unsupported", /`op` must be/],
    [{ op: "scan", on: 1 }, "failed", /`on`/],
    [{ op: "connect" }, "failed", /`address`/],
    [{ ...write(0), service: "180f" }, "failed", /full-length UUIDs/],
    [{ ...write(0), data: "0" }, "failed", /512 bytes in hex/],
    [write(0), "not-connected", /link has ended/],
  ];
  for (const [id, [request, code, text]] of cases.entries()) {
    sidecar.send({ ...request, id });
    const reply = await sidecar.replyTo(id);
    assert.equal(reply.code, code);
    assert.match(String(reply.error), text);
  }
});

Deno.test("a scan that fails later says so at the next `scan on`, and can start again", async () => {
  await using sidecar = host();
  let id = 0;
  const scanOn = () => (sidecar.send({ id: ++id, op: "scan", on: true }), sidecar.replyTo(id));
  assert.equal((await scanOn()).ok, true);
  sidecar.radio.failure = new RadioError("adapter-off", "Off.");
  let reply;
  do reply = await scanOn(); while (reply.ok);
  assert.deepEqual(reply, { id, ok: false, code: "adapter-off", error: "Off." });
  sidecar.radio.failure = undefined;
  assert.equal((await scanOn()).ok, true);
});

Deno.test("waiting requests are limited, and a disconnect still gets in and drops them", async () => {
  await using sidecar = host(600_000);
  sidecar.send({ id: "connect", op: "connect", address: "A" });
  await sidecar.replyTo("connect");
  sidecar.send(...Array.from({ length: MAX_PENDING + 1 }, (_, id) => write(id)));
  assert.match(String((await sidecar.replyTo(MAX_PENDING)).error), /already waiting/);
  sidecar.send({ id: "disconnect", op: "disconnect", address: "A" });
  assert.equal((await sidecar.replyTo("disconnect")).ok, true);
  assert.equal((await sidecar.replyTo(MAX_PENDING - 1)).code, "not-connected");
  assert.deepEqual(sidecar.device.received, []);
});

Deno.test("whatever the parent says, each request gets one reply and no link is left", async () => {
  const idOf = (line: string) => line.startsWith('{"address"') ? [JSON.parse(line).id] : [];
  const codes = new Set();
  const property = fc.asyncProperty(fc.array(parentLine, { maxLength: 30, size: "max" }), async (lines) => {
    await using sidecar = host();
    sidecar.send(...lines);
    const ids = lines.flatMap(idOf).sort();
    const replies = () => sidecar.said.filter((message) => "id" in message);
    await until(() => replies().length >= ids.length);
    await sidecar.end();
    assert.deepEqual(replies().map(({ id }) => id).sort(), ids);
    assert.equal(sidecar.device.peers.size, 0);
    for (const { code } of replies()) codes.add(code);
  });
  await fc.assert(property, { seed: 1, numRuns: 60 });
  assert.deepEqual([...codes].sort(), ["failed", "not-connected", "not-found", "unsupported", undefined]);
});
