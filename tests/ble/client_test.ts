// The parent's side against a sidecar that misbehaves, on a fake clock.
import FakeTimers from "@sinonjs/fake-timers";
import * as fc from "fast-check";
import { RadioError } from "../../ble/mod.ts";
import { assert } from "../support/assert.ts";
import { INBOX, OUTBOX } from "./echo_radio.ts";
import { sidecarLine } from "./lines.ts";
import { puppetRadio } from "./memory_sidecar.ts";

/** How a promise has ended so far. */
function watch<T>(promise: Promise<T>) {
  const seen: { done: boolean; value?: T; error?: RadioError } = { done: false };
  promise.then((value) => seen.value = value, (error) => seen.error = error).finally(() => seen.done = true);
  return seen;
}

function rig() {
  const clock = FakeTimers.install({ toFake: ["setTimeout", "clearTimeout", "setInterval", "clearInterval"] });
  const trace: string[] = [];
  const { radio, puppets } = puppetRadio((line) => trace.push(line));
  const tick = (ms = 0) => clock.tickAsync(ms);
  const ready = async () => {
    await tick();
    puppets.at(-1)!.say({ event: "ready", protocol: 1 });
    return puppets.at(-1)!;
  };
  const link = async (address = "A") => {
    const connecting = radio.connect(address);
    (await ready()).reply("connect", { maxWrite: 244 });
    return connecting;
  };
  const scan = (signal = new AbortController().signal) => watch(radio.scan(() => {}, { signal }));
  const end = async () => {
    for (const puppet of puppets) puppet.exit();
    await radio.close();
    await tick();
    const timers = clock.countTimers();
    clock.uninstall();
    assert.equal(timers, 0, "a timer was left behind");
  };
  return { radio, puppets, trace, tick, ready, link, scan, [Symbol.asyncDispose]: end };
}

function test(title: string, body: (tools: ReturnType<typeof rig>) => Promise<void>) {
  Deno.test(title, async () => {
    await using tools = rig();
    await body(tools);
  });
}

test("nothing starts before first use, and nothing is sent before ready", async ({ puppets, tick, ready, scan }) => {
  await tick();
  assert.equal(puppets.length, 0);
  scan();
  await tick();
  assert.deepEqual(puppets[0]!.ops, []);
  assert.deepEqual((await ready()).ops, ["scan on"]);
});

test("a sidecar that never gets ready is hung", async ({ puppets, tick, scan }) => {
  const result = scan();
  await tick(9_999);
  assert(!result.done);
  await tick(1);
  assert.deepEqual([result.error?.code, puppets[0]!.killed], ["hung", true]);
});

test("another version of the protocol is refused by name", async ({ puppets, tick, scan }) => {
  const result = scan();
  await tick();
  puppets[0]!.say({ event: "ready", protocol: 2 });
  await tick();
  assert.match(result.error!.message, /speaks protocol 2, not 1/);
});

test("a quiet scan goes on while its probes are answered, and is hung after that", async ({ tick, ready, scan }) => {
  const result = scan();
  const puppet = await ready();
  for (let probe = 0; probe < 50; probe++) {
    puppet.reply("scan");
    await tick(2_000);
  }
  await tick(7_999);
  assert(!result.done);
  await tick(1);
  assert.deepEqual([result.error?.code, puppet.killed], ["hung", true]);
});

test("a bare code gets its cause and cure, and a text is kept but made printable", async ({ tick, ready, scan }) => {
  const cases = [
    [{ code: "no-adapter" }, "no-adapter", /^No Bluetooth adapter was found\. Plug in/],
    [{ code: "adapter-off", error: "off" }, "adapter-off", /is off \(off\)\. Turn Bluetooth on/],
    [{ code: "denied", error: "\x1b[2J" }, "denied", /\(\ufffd\[2J\).*usermod/],
    [{ code: "toString", error: 5 }, "failed", /^A Bluetooth call failed\. If/],
  ] as const;
  for (const [reply, code, message] of cases) {
    const result = scan();
    (await ready()).reply("scan", { ok: false, ...reply });
    await tick();
    assert.equal(result.error?.code, code);
    assert.match(result.error!.message, message);
  }
});

test("a sidecar that is deaf during a slow connect is not hung", async ({ radio, puppets, tick, link }) => {
  const [near, idle] = [await link("near"), await link("idle")];
  const distant = watch(radio.connect("distant"));
  await tick();
  const [write, leaving] = [watch(near.write(INBOX, Uint8Array.of(1))), watch(idle.disconnect())];
  await tick(2_000);
  assert(leaving.done);
  await tick(50_000);
  for (const op of ["connect", "write", "disconnect"]) puppets[0]!.reply(op);
  await tick();
  assert.deepEqual([distant.value?.address, write.done, write.error], ["distant", true, undefined]);
});

test("a connect gets 20 s alone, and 60 s once there are other links", async ({ radio, tick, ready, link }) => {
  const alone = watch(radio.connect("distant"));
  await ready();
  await tick(20_000);
  assert.equal(alone.error?.code, "hung");

  const beside = watch(radio.connect("distant"));
  await ready();
  const near = await link("near");
  await tick(59_999);
  assert(!near.closed.aborted);
  await tick(1);
  assert.deepEqual([beside.error?.code, near.closed.reason.code], ["hung", "hung"]);
});

test("with a write unanswered, a disconnect ends only with a reply or the sidecar's death", async (tools) => {
  const { radio, puppets, tick } = tools;
  const link = await tools.link();
  const puppet = puppets[0]!;
  puppet.lingers = true;
  watch(radio.connect("distant"));
  await tick();
  const [write, leaving] = [watch(link.write(INBOX, Uint8Array.of(1))), watch(link.disconnect())];
  await tick(1_999);
  assert.deepEqual([write.error?.code, puppet.killed], ["not-connected", false]);
  await tick(1);
  tools.scan();
  await tick(60_000);
  assert.deepEqual([puppet.killed, leaving.done, puppets.length], [true, false, 1]);
  puppet.exit();
  await tick();
  assert.deepEqual([leaving.done, puppets.length], [true, 2]);
});

test("a disconnect that fails with a write unanswered costs the sidecar its life", async ({ puppets, link }) => {
  const stuck = await link();
  watch(stuck.write(INBOX, Uint8Array.of(1)));
  const leaving = stuck.disconnect();
  puppets[0]!.reply("disconnect", { ok: false, code: "failed" });
  await leaving;
  assert.equal(puppets[0]!.killed, true);
});

test("a write left over from a dropped link cannot reach the next one", async ({ radio, puppets, tick, link }) => {
  watch((await link()).write(INBOX, Uint8Array.of(1)));
  const puppet = puppets[0]!;
  puppet.say({ event: "disconnected", address: "A" });
  watch(radio.connect("A"));
  await tick(1_000);
  assert.deepEqual(puppet.ops, ["connect", "write", "disconnect"]);
  puppet.reply("disconnect");
  await tick();
  assert.equal(puppet.ops.at(-1), "connect");
});

test("an aborted connect that succeeds later is disconnected before the next", async ({ radio, tick, ready }) => {
  const giveUp = new AbortController();
  const first = watch(radio.connect("A", giveUp));
  const puppet = await ready();
  giveUp.abort("enough");
  await tick();
  assert.equal(first.error, "enough");
  watch(radio.connect("A"));
  puppet.reply("disconnect", { ok: false, code: "not-connected" });
  puppet.reply("connect");
  await tick();
  assert.deepEqual(puppet.ops, ["connect", "disconnect", "disconnect"]);
  puppet.reply("disconnect");
  await tick();
  assert.equal(puppet.ops.at(-1), "connect");
});

test("a drop on the heels of the connect's reply is not missed", async ({ radio, ready }) => {
  const connecting = radio.connect("A");
  (await ready()).say({ id: 1, ok: true }, { event: "disconnected", address: "A" });
  assert.equal((await connecting).closed.aborted, true);
});

test("a link that the sidecar no longer has is closed", async ({ puppets, tick, link }) => {
  const stale = await link();
  watch(stale.write(INBOX, Uint8Array.of(1)));
  puppets[0]!.reply("write", { ok: false, code: "not-connected" });
  await tick();
  assert.equal(stale.closed.aborted, true);
});

test("close kills a sidecar that outlives its stdin, and nothing starts afterwards", async (tools) => {
  const { radio, puppets, tick } = tools;
  await tools.link();
  puppets[0]!.lingers = true;
  watch(radio.close());
  await tick(2_000);
  puppets[0]!.exit();
  await assert.rejects(radio.connect("B"), /has been closed/);
  assert.deepEqual(puppets.map(({ killed }) => killed), [true]);
});

test("the trace has the length of a frame and none of its bytes", async ({ puppets, trace, link }) => {
  watch((await link()).write(INBOX, Uint8Array.of(0xde, 0xad)));
  puppets[0]!.say({ event: "value", address: "A", characteristic: OUTBOX.characteristic, data: "beef00" });
  assert.match(trace.join("\n"), /"2 bytes"[^]*"3 bytes"/);
  assert.doesNotMatch(trace.join("\n"), /dead|beef/);
});

Deno.test("whatever a sidecar says, every call ends, and only with a RadioError", async () => {
  const property = fc.asyncProperty(fc.array(sidecarLine, { maxLength: 20, size: "max" }), async (lines) => {
    await using tools = rig();
    const link = await tools.link();
    const calls = [
      watch(link.subscribe(OUTBOX, (data) => assert(data instanceof Uint8Array))),
      watch(link.write(INBOX, Uint8Array.of(1))),
      watch(tools.radio.connect("B")),
      tools.scan(),
    ];
    for (const line of lines) {
      await tools.tick(100);
      tools.puppets[0]!.output.onLine(line);
    }
    await tools.tick(120_000);
    for (const { done, error } of calls) assert(done && (error === undefined || error instanceof RadioError));
  });
  await fc.assert(property, { seed: 1, numRuns: 50 });
});
