import { writeFile } from "node:fs/promises";
import { Buffer } from "node:buffer";
import { csvLine } from "../../internal/csv.ts";
import { assert } from "../support/assert.ts";
import { createWorld } from "../support/world.ts";

/** Runs a line that must succeed. */
async function run(world, line, options) {
  const { code, stdout, stderr } = await world.cli(line.split(" "), options);
  assert.equal(code, 0, stderr);
  return line.endsWith("--json") ? JSON.parse(stdout) : stdout;
}

Deno.test("--via cloud moves a lock that is not enrolled, and enters the history", async () => {
  await using world = await createWorld({ enrol: false, locks: [{}, { settings: { autoPull: true }, door: 3 }] });
  const back = world.locks[1];
  assert.partialDeepStrictEqual(await run(world, `unlock ${back.serial} --via cloud --json`), {
    name: "Back door",
    connected: true,
    state: "unlocked",
    door: "closed",
    battery: { level: 83, charging: false },
  });
  await run(world, `lock ${back.id} --via cloud`);
  await run(world, `open ${back.id} --via cloud`);
  assert.deepEqual([world.lock.moves, back.moves], [[], ["unlock", "lock", "unlock", "pull"]]);

  world.lock.faults.jam = true;
  const jammed = await world.cli(["unlock", "front DOOR", "--via", "cloud"]);
  assert.match(jammed.stderr, /jammed/);
  assert.notEqual(jammed.code, 0);
  const history = (lock) => world.home.history.list(lock.serial).map(({ what, outcome }) => `${what} ${outcome}`);
  assert.deepEqual([history(world.lock), history(back)], [["unlock jammed"], [
    "open done",
    "lock done",
    "unlock done",
  ]]);
  assert.match((await world.cli(["lock", "--via", "cloud"])).stderr, /Front door[^]*Back door|Back door[^]*Front door/);
});

Deno.test("status --via cloud shows what is not known as not known, and outlasts the list's limit", async () => {
  await using world = await createWorld({ enrol: false });
  for (let count = 0; count < 11; count++) {
    assert.equal((await run(world, "status --via cloud --json")).state, "locked");
  }
  world.cloud.faults.noBridge = true;
  const { connected, state, battery } = await run(world, "status --via cloud --json");
  assert.deepEqual([connected, state, battery.level], [false, "unknown", null]);
  assert.match((await world.cli(["unlock", "--via", "cloud"])).stderr, /no Bridge/);
});

Deno.test("devices are an aligned table that is safe for a terminal", async () => {
  await using world = await createWorld({ enrol: false, locks: [{ name: "A\x1b[2J" }] });
  assert.deepEqual((await run(world, "cloud devices")).split("\n"), [
    "ID     NAME    TYPE      SERIAL           ACCESS  CONNECTED  STATE   BATTERY  FIRMWARE",
    "35800  A\ufffd[2J   Lock PRO  24310217-004711  owner   yes        locked  83%      2.4.23523",
    "900    Bridge  Bridge    24310117-000900  owner   yes        -       -        2.4.23523",
    "",
  ]);
});

Deno.test("keys and mobiles", async () => {
  await using world = await createWorld();
  const { id, key } = await run(world, "cloud keys add Gateway --json");
  await run(world, "setup", { env: { LATCHKEY_PERSONAL_KEY: key } });
  const before = (await run(world, "cloud keys --json")).at(-1);
  await run(world, `cloud keys update ${id} --scope lock.operate,Device.Read`);
  assert.deepEqual((await run(world, "cloud keys list --json")).at(-1), {
    ...before,
    scopes: ["Lock.Operate", "Device.Read"],
  });
  await run(world, `cloud keys remove ${id}`);
  assert.doesNotMatch(await run(world, "cloud keys"), /Gateway/);

  const [mobile] = await run(world, "cloud mobiles --json");
  await run(world, `cloud mobiles remove ${mobile.id}`);
  assert.equal(await run(world, "cloud mobiles"), "There are none.\n");
});

Deno.test("PINs come from a prompt, a file or stdin, and an update keeps the rest", async () => {
  await using world = await createWorld({ enrol: false });
  const file = `${world.home.path}/pin.txt`;
  await writeFile(file, Buffer.from("\ufeff00917\r\n", "utf16le"));
  const schedule = "--days Mon,fri --hours 8:00-17:30 --until 2099-01-31T18:00+01:00";
  const { id } = await run(world, `cloud pins add Cleaner --pin-file ${file} ${schedule} --json`);
  assert.match(
    await run(world, `cloud pins show ${id}`),
    /00917\nWorks +until 2099-01-31T17:00:00Z mon,fri 08:00-17:30 UTC/,
  );
  await run(world, `cloud pins update ${id} --new-pin --days none`, { answers: ["90210", "90210"] });
  assert.match(await run(world, `cloud pins show ${id}`), /90210\nWorks +until 2099-01-31T17:00:00Z 08:00-17:30 UTC/);
  await run(world, "cloud pins add Guest --pin-file -", { stdin: "55301\n" });
  await run(world, `cloud pins remove ${id}`);
  assert.match(await run(world, `cloud pins ${world.lock.serial}`), /^ID +ALIAS\n\d +Guest\n$/);
});

Deno.test("shares, by email address", async () => {
  await using world = await createWorld({ enrol: false });
  await run(world, "cloud shares add Guest@example.com --until 2099-01-01 --remote no");
  await run(world, "cloud shares update guest@example.com --access admin");
  assert.match(await run(world, "cloud shares"), /Guest@example\.com +admin +no +yes +until 2099-01-01T00:00:00Z/);
  await run(world, "cloud shares remove guest@example.com");
  assert.deepEqual(await run(world, "cloud shares --json"), []);
});

Deno.test("wrong usage exits 2, names the cause and changes nothing", async () => {
  await using world = await createWorld({ enrol: false });
  const cases = [
    ["pins add A", /--pin-file/],
    ["pins add A --pin-file 90210", /^(?!.*90210).*cannot be read/],
    ["pins add A --pin-file -", /only rise/, "12345"],
    ["pins add A --pin-file -", /one line/, "90210\n55301\n"],
    ["pins update 1", /what to change/],
    ["shares add nobody", /email address/],
    ["shares add a@example.com --until 2027-02-30", /--until takes a date/],
    ["shares add a@example.com --from 01/02/2027", /--from takes a date/],
    ["shares add a@example.com --hours 25:00-26:00", /--hours/],
    ["shares add a@example.com --days ,", /days must be/],
    ["keys add A --until 2099-01-01", /5 years/],
    ["activity --csv --json", /one of/],
  ];
  for (const [line, message, stdin] of cases) {
    const { code, stderr } = await world.cli(["cloud", ...line.split(" ")], { stdin });
    assert.match(stderr, message);
    assert.equal(code, 2, line);
  }
  assert.deepEqual(world.cloud.requests.filter(({ method }) => method !== "GET"), []);
});

Deno.test("activity as a table, JSON and CSV", async () => {
  await using world = await createWorld({ enrol: false });
  const at = Date.UTC(2026, 0, 1);
  for (let id = 1; id <= 450; id++) {
    world.cloud.activity.push({ id, deviceId: world.lock.id, event: 32, at: at + id * 1000, username: "=1+1" });
  }
  assert.match(await run(world, "cloud activity --limit 1"), /^TIME .*\n2026-01-01T00:07:30Z .* =1\+1 +mobile\n$/);
  assert.equal((await run(world, "cloud activity --json")).length, 200);
  assert.equal((await run(world, "cloud activity --since 2026-01-01 --json")).length, 450);
  assert.match(
    await run(world, "cloud activity --csv --before 2026-01-01T00:00:02"),
    /^id,date,event,eventName,source,userId,username\r\n1,2026-01-01T00:00:01\.000Z,32,[^,]+,mobile,1,'=1\+1\r\n$/,
  );
});

Deno.test("no CSV cell can start a formula", () => {
  const cells = ["=A1", "+1", "-1", "@x", " =A1", "\t=A1", "\uff1dA1", "a;=A1", 'a,"b"', "a\r\n=b", -1, null, "Żółć"];
  assert.equal(csvLine(cells), `'=A1,'+1,'-1,'@x,' =A1,' =A1,'\uff1dA1,"a;'=A1","a,""b""",a =b,-1,,Żółć\r\n`);
});

Deno.test("pull --via cloud whose reply is lost pulls once", async () => {
  await using world = await createWorld({ enrol: false, locks: [{ state: 2, pullMs: 60_000 }] });
  world.cloud.faults.loseMoveReplies = 1;
  let looks = 0;
  world.cloud.faults.intercept = () => void (world.lock.state === 7 && ++looks === 2 && world.lock.turnByHand(2));
  await run(world, "pull --via cloud");
  assert.equal(world.cloud.requests.filter(({ method }) => method === "POST").length, 1);
});

Deno.test("a share's hours are shown, and outlast an update of something else", async () => {
  await using world = await createWorld({ enrol: false });
  await run(world, "cloud shares add guest@example.com --hours 09:00-17:00");
  await run(world, "cloud shares update guest@example.com --remote no");
  assert.equal(JSON.parse(world.cloud.requests.at(-1).body).dayStartTime, "09:00:00.000Z");
  assert.match(await run(world, "cloud shares"), /guest +no +yes +09:00-17:00 UTC/);

  const body = JSON.stringify({ result: [{ id: "s", endDate: "next week" }] });
  world.cloud.faults.intercept = ({ path }) => path.endsWith("/access") ? { status: 200, body } : undefined;
  assert.match(await run(world, "cloud shares"), /only the Tedee app can show \(endDate\)/);
});

Deno.test("a key with a scope that is not known can be renamed", async () => {
  await using world = await createWorld({ enrol: false });
  world.cloud.addKey(["Future.Read"]);
  const before = (await run(world, "cloud keys --json")).at(-1);
  await run(world, `cloud keys update ${before.id} --name Renamed`);
  assert.deepEqual((await run(world, "cloud keys --json")).at(-1), { ...before, name: "Renamed" });
});

Deno.test("devices have their types' names and a keypad's battery, and activity names PINs and links", async () => {
  await using world = await createWorld({ enrol: false, locks: [{ type: 13 }] });
  const deviceId = world.lock.id;
  world.cloud.accessories.push({ id: 7, lockId: deviceId, type: 10, batteryLevel: 41 });
  assert.match(await run(world, "cloud devices"), /Lock PRO 2[^]*Keypad PRO .* 41%/);
  world.cloud.activity.push(
    { id: 1, deviceId, event: 61, at: 1000, pinAlias: "Cleaner" },
    { id: 2, deviceId, event: 228, at: 2000, accessLinkName: "=Courier" },
  );
  assert.match(await run(world, "cloud activity"), /=Courier \(link\)[^]*Cleaner \(keypad\)/);
  assert.match(
    await run(world, "cloud activity --csv"),
    /pinAlias,accessLinkName\r\n.*,,'=Courier\r\n.*,Cleaner,\r\n$/,
  );
});

Deno.test("settings are said to be stored and not applied, and erasing the calibration is asked about", async () => {
  await using world = await createWorld({ enrol: false });
  world.cloud.faults.noBridge = true;
  assert.match(await run(world, "cloud settings update --auto-lock on --auto-lock-delay 30"), /not yet applied/);
  const shown = await world.cli(["cloud", "settings"]);
  assert.match(shown.stdout + shown.stderr, /auto-lock +on\nauto-lock-delay +30 s[^]*not yet applied/);

  world.cloud.faults = {};
  const off = "cloud settings update --pull-spring off";
  for (const answers of [undefined, [""], ["no"]]) {
    const { code, stderr } = await world.cli(off.split(" "), { answers });
    assert.match(stderr, /erases its calibration/);
    assert.deepEqual([code, world.lock.settings.pullSpring], [2, true]);
  }
  await run(world, off, { answers: ["y"] });
  assert.partialDeepStrictEqual(world.lock.settings, { pullSpring: false, autoLock: true, autoLockDelay: 30 });
  await run(world, `${off} --erase-calibration --name Porch`);
  assert.equal(world.lock.name, "Porch");
});
