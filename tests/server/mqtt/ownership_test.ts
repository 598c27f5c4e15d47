// The claims alone, over a model of a broker: one order for all, and any delay on the way in and on the way out.
import FakeTimers from "@sinonjs/fake-timers";
import * as fc from "fast-check";
import { Ownership, PATIENCE_MS, SETTLE_MS } from "../../../server/mqtt/ownership.ts";
import { assert } from "../../support/assert.ts";

const LOCK = "24310217-004711";

function model() {
  const clock = FakeTimers.install({ toFake: ["setTimeout", "clearTimeout", "Date"] });
  const members = new Set();
  const broker = {
    clock,
    claim: undefined,
    /** Who obeyed each command. */
    obeyed: [],
    command() {
      const by = [];
      broker.obeyed.push(by);
      broadcast((member) => member.ownership.owns(LOCK) && by.push(member.name));
    },
    join(name, { delay = () => 1 } = {}) {
      const [toBroker, toMember] = [line(delay), line(delay)];
      const member = { name, toMember, wins: 0, claims: 0, lostTo: undefined };
      member.ownership = new Ownership({
        me: { gateway: name, run: `${name}-run` },
        writeClaim: (_, payload) =>
          toBroker(() => {
            member.claims++;
            broker.claim = payload;
            broadcast(({ ownership }) => ownership.heardClaim(LOCK, payload, false));
          }),
        say: (payload) => toBroker(() => broadcast(({ ownership }) => ownership.heardRollCall(payload, false))),
        onReady() {},
        onYielded() {},
        onSettled: (_, rival) => rival === null ? member.wins++ : member.lostTo = rival,
      });
      member.die = () => {
        members.delete(member);
        member.ownership.disconnected();
        broadcast(({ ownership }) => ownership.heardAvailability(name, "offline", false));
      };
      members.add(member);
      const retained = broker.claim;
      if (retained) toMember(() => member.ownership.heardClaim(LOCK, retained, true));
      member.ownership.want(LOCK);
      member.ownership.connected();
      return member;
    },
    owners: () => [...members].filter(({ ownership }) => ownership.owns(LOCK)).map(({ name }) => name),
    [Symbol.dispose]: () => clock.uninstall(),
  };
  function broadcast(hear) {
    for (const member of members) member.toMember(() => members.has(member) && hear(member));
  }
  /** Delays, and keeps the order. */
  function line(delay) {
    let last = 0;
    return (step) => setTimeout(step, (last = Math.max(last, Date.now() + delay())) - Date.now());
  }
  return broker;
}

Deno.test("whatever the timing, no command is obeyed twice, and one gateway ends up with the lock", () => {
  const ms = fc.oneof(fc.nat(5), fc.nat(500), fc.nat(6000));
  const gateways = fc.array(fc.record({ after: ms, delays: fc.array(ms, { maxLength: 8 }) }), {
    minLength: 2,
    maxLength: 4,
  });
  fc.assert(
    fc.property(gateways, fc.boolean(), (plans, stale) => {
      using broker = model();
      if (stale) broker.claim = '{"gateway":"dead","run":"dead"}';
      for (const [index, { after, delays }] of plans.entries()) {
        const left = [...delays];
        setTimeout(() => broker.join(`g${index}`, { delay: () => left.shift() ?? 1 }), after);
      }
      for (let at = 0; at < 60_000; at += 250) setTimeout(broker.command, at);
      broker.clock.tick(61_000);
      assert.ok(broker.obeyed.every((by) => by.length <= 1));
      assert.equal(broker.obeyed.at(-1).length, 1);
      assert.equal(broker.owners().length, 1);
    }),
    { seed: 1, numRuns: 150 },
  );
});

Deno.test("of two that start together, only the winner serves and only the loser refuses", () => {
  using broker = model();
  const [a, b] = [broker.join("a"), broker.join("b")];
  broker.clock.tick(SETTLE_MS - 1);
  assert.deepEqual(broker.owners(), []);
  broker.clock.tick(60_000);
  assert.deepEqual([a.wins, a.lostTo, b.wins, b.lostTo, broker.owners()], [0, "b", 1, undefined, ["b"]]);
});

Deno.test("a newcomer writes nothing while the owner lives, and takes over when it dies", () => {
  using broker = model();
  const owner = broker.join("owner");
  broker.clock.tick(1000);
  const newcomer = broker.join("newcomer");
  broker.clock.tick(60_000);
  assert.deepEqual([newcomer.claims, newcomer.lostTo, owner.wins, broker.owners()], [0, "owner", 1, ["owner"]]);
  owner.die();
  broker.clock.tick(PATIENCE_MS);
  assert.deepEqual(broker.owners(), []);
  broker.clock.tick(SETTLE_MS + 10);
  assert.deepEqual(broker.owners(), ["newcomer"]);
});

Deno.test("a claim that nobody answers for, or that cannot be read, holds nobody up for long", () => {
  for (const claim of ['{"gateway":"dead","run":"dead"}', "{", "null", '{"gateway":"a\\nb","run":"x"}']) {
    using broker = model();
    broker.claim = claim;
    const member = broker.join("a");
    broker.clock.tick(PATIENCE_MS + SETTLE_MS + 10);
    assert.deepEqual([broker.owners(), member.lostTo], [["a"], undefined]);
  }
});
