import { bearer, FRONT, startGateway } from "../server/support.ts";
import { assert } from "../support/assert.ts";
import { createWorld } from "../support/world.ts";

async function json(world, ...args) {
  const { code, stdout, stderr } = await world.cli([...args, "--json"]);
  assert.equal(code, 0, stderr);
  return JSON.parse(stdout);
}

async function accept(site, link) {
  const reply = await site.send("POST", "/api/invitation", { as: bearer(link.split("#invite=")[1]) });
  return bearer((await reply.json()).token);
}

Deno.test("a guest is invited, changed, signed out and revoked while the gateway runs, all in the history", async () => {
  await using site = await startGateway();
  const { world } = site;
  const { stdout, stderr } = await world.cli(["invite", "Anna", "--uses", "2", "--url", "https://door.example/door"]);
  const [link] = /^https:\/\/door\.example\/door\/#invite=lki_\w+$/m.exec(stdout);
  assert.match(stdout, /[▀▄█ ]{40}/);
  assert.match(
    stderr,
    /"Anna" may status, lock, unlock on every lock, with no expiry, 2 uses left\. The link works once/,
  );
  const as = await accept(site, link);
  assert.equal((await site.move("unlock", { as })).status, 200);
  assert.match((await world.cli(["people"])).stdout, /guest:Anna +status,lock,unlock .* \d\d:\d\d +1 use left/);

  const flags = ["--hours", "tuesdays 9-12", "--hours", "sat", "--time-zone", "Asia/Tokyo", "--lock", "front door"];
  const { hours, timeZone, locks, usesLeft } = await json(world, "people", "change", "anna", ...flags);
  assert.deepEqual([hours, timeZone, locks, usesLeft], ["Tue 09:00-12:00; Sat 00:00-24:00", "Asia/Tokyo", [FRONT], 1]);
  assert.equal((await json(world, "people", "change", "anna", "--lift", "uses")).timeZone, "Asia/Tokyo");
  assert.equal((await site.read("/api/session", { as })).usesLeft, null);
  await json(world, "people", "sign-out", "anna");
  assert.equal((await site.get("/api/locks", { as })).status, 401);
  assert.match((await world.cli(["people", "link", "anna"])).stderr, /only this machine can open/);
  await json(world, "people", "revoke", "anna");
  await json(world, "token", "add", "hub", "--bridge");
  await json(world, "token", "revoke", "hub");
  await json(world, "names", "set", "pin", "3", "Marta");
  assert.deepEqual(await json(world, "people", "keep-history", "90d"), { historyDays: 90 });

  const changes = (await json(world, "people", "changes")).filter(({ by }) => by === "command line");
  assert.deepEqual(changes.map(({ what, subject }) => `${what} ${subject}`), [
    ...["invite", "change", "change", "sign-out", "invite", "revoke"].map((what) => `${what} guest:Anna`),
    "add bridge:hub",
    "revoke bridge:hub",
    "name null",
    "keep-history null",
  ]);
});

Deno.test("a mistake changes nobody, and names the cure", async () => {
  await using world = await createWorld();
  await json(world, "invite", "Anna");
  await json(world, "token", "add", "anna", "--hours", "weekends", "--starts", "tomorrow");
  const before = await json(world, "people");
  for (
    const [args, cure] of [
      [["invite", "ANNA"], /new link/],
      [["invite", "Ben", "--hours", "9-5"], /9am-5pm/],
      [["invite", "Ben", "--time-zone", "CET+1"], /Europe\/Warsaw/],
      [["invite", "Ben", "--uses", "0"], /from 1/],
      [["invite", "Ben", "--url", "door.example"], /https:/],
      [["invite", "Ben", "--link-expires", "20w"], /90 days/],
      [["invite", "Ben", "--starts", "3d", "--expires", "1d"], /before the end/],
      [["people", "revoke", "anna"], /"guest:Anna" or "token:anna"|"token:anna" or "guest:Anna"/],
      [["people", "revoke", "lki_secret"], /people list/],
      [["people", "change", "guest:anna"], /Say what/],
      [["people", "change", "guest:anna", "--uses", "1", "--lift", "uses"], /not both/],
      [["people", "link", "token:anna"], /Only a guest/],
      [["people", "keep-history", "0"], /1 to 3650/],
    ]
  ) {
    const { code, stdout, stderr } = await world.cli(args);
    assert.ok(code !== 0 && stdout === "" && !stderr.includes("lki_"), args.join(" "));
    assert.match(stderr, cure);
  }
  assert.deepEqual(await json(world, "people"), before);
});

Deno.test("a restore tells of the guests and uses that it brings back, and brings back no link", async () => {
  await using site = await startGateway();
  const { world } = site;
  const as = await accept(site, (await json(world, "invite", "Anna", "--uses", "1")).link);
  const { link } = await json(world, "invite", "Ben");
  const file = `${world.folder}/backup`;
  assert.equal((await world.cli(["backup", file])).code, 0);
  await site.move("unlock", { as });
  await json(world, "people", "revoke", "Ben");

  assert.deepEqual((await json(world, "restore", file, "--yes")).access, [
    { kind: "guest", name: "Ben", change: "returns" },
    { kind: "use count", name: "guest:Anna", change: "reverts" },
  ]);
  assert.equal((await site.get("/api/invitation", { as: bearer(link.split("=")[1]) })).status, 401);
});
