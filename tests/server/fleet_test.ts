import { Fleet } from "../../server/core/fleet.ts";
import { lockRoutes } from "../../server/http/routes/locks.ts";
import { Statuses } from "../../server/core/statuses.ts";
import { SimLock } from "../../sim/mod.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { createWorld } from "../support/world.ts";
import { assertProblem, BACK, FRONT, startGateway } from "./support.ts";

const serials = (fleet) => fleet.list().map(({ enrolled }) => enrolled.serial);

Deno.test("locks that are enrolled, renamed or removed follow without a restart", async () => {
  await using site = await startGateway();
  const events = await site.events();
  site.world.locks.push(new SimLock({ authority: site.lock.authority, id: 7, serial: BACK, name: "Shed", moveMs: 5 }));
  site.lock.name = "Porch";
  assert.equal((await site.world.cli(["setup"])).code, 0);
  assert.equal((await events.next(({ type }) => type === "added")).status.name, "Shed");
  await events.next(({ type, status }) => type === "changed" && status.name === "Porch");
  assert.equal((await site.send("POST", `/api/locks/${BACK}/unlock`)).status, 200);
  assert.equal((await (await site.move("unlock")).json()).name, "Porch");

  const [shed] = site.world.locks.splice(1);
  assert.equal((await site.world.cli(["setup"])).code, 0);
  assert.equal((await events.next(({ type }) => type === "removed")).serial, BACK);
  await assertProblem(site.get(`/api/locks/${BACK}`), 404, "not-found");
  await until(() => shed.links === 0);
});

Deno.test("only the chosen locks are served, and an unknown one is an error", async () => {
  await using world = await createWorld({ locks: [{}, {}] });
  await using fleet = new Fleet(world.home, { log() {}, locks: ["back DOOR"] });
  await fleet.start();
  assert.deepEqual(serials(fleet), [BACK]);
  await until(() => fleet.get(BACK).lock.status.connected);
  assert.equal(world.lock.counts.links, 0);
  assert.throws(() => new Fleet(world.home, { log() {}, locks: ["Attic"] }), { code: "no-such-lock" });
});

Deno.test("a refused lock is let go, HTTP says why, and admitting it never makes a second link", async () => {
  await using world = await createWorld();
  await using fleet = new Fleet(world.home, { log() {} });
  await fleet.start();
  await until(() => world.lock.links === 1);
  fleet.refuse(FRONT, "The gateway upstairs has it.");
  await fleet.sync();
  assert.deepEqual(serials(fleet), []);
  await until(() => world.lock.links === 0);
  const status = lockRoutes({ fleet, statuses: new Statuses(fleet) }).find(({ operationId }) =>
    operationId === "getLock"
  );
  assert.throws(() => status.handle({ serial: FRONT }), {
    code: "not-served",
    message: "The gateway upstairs has it.",
  });

  for (let round = 0; round < 5; round++) {
    fleet.refuse(FRONT, "Again.");
    fleet.admit(FRONT);
    await until(() => fleet.get(FRONT)?.lock.status.connected);
  }
  assert.equal(world.lock.counts.mostLinks, 1);
});

Deno.test("all listeners hear events in one order, also when one throws or causes another", async () => {
  await using world = await createWorld();
  const errors = [];
  await using fleet = new Fleet(world.home, { log: (_level, _message, { error }) => errors.push(error) });
  const heard = [];
  fleet.subscribe(({ type }) => {
    if (type !== "added") return;
    fleet.refuse(FRONT, "No.");
    throw new Error("A fault.");
  });
  fleet.subscribe(({ type }) => heard.push(type));
  await fleet.start();
  assert.deepEqual([heard, errors], [["added", "removed"], ["A fault."]]);
});
