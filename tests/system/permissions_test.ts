// The command lines under "Deno permissions" in docs/deploy.md, with this test's folders and ports put in.
import { assert } from "../support/assert.ts";
import { MAIN } from "../support/world.ts";
import { repoPath } from "./support/drivers.ts";
import { checkGateway, createSite } from "./support/site.ts";

const DOCUMENTED = new Map(
  [...Deno.readTextFileSync(repoPath("docs/deploy.md")).matchAll(/^deno run (.*) cli\/main\.ts (\w+)$/gm)]
    .map(([, flags, job]) => [job, flags.replaceAll("'", "").split(" ")]),
);

async function setUp(stack) {
  const site = await createSite(stack, [Deno.execPath(), "run", "--no-prompt"]);
  const { world, env, lock } = site;
  // The default place, so that the variables which lead there are needed.
  Object.assign(env, { LATCHKEY_HOME: "", XDG_STATE_HOME: world.folder });
  const values = {
    "/tmp": world.folder,
    "$STATE": `${world.folder}/latchkey`,
    "$SOCKET": `unix:${world.folder}/latchkey/${lock.serial}.sock`,
    "$CLOUD": new URL(env.LATCHKEY_CLOUD_URL).host,
    "$DENO": Deno.execPath(),
    ":8080": ":0",
  };
  const flags = (job) => DOCUMENTED.get(job).map((flag) => flag.replace(/\$\w+|\/tmp|:8080/g, (name) => values[name]));

  /** `spare` names a flag that the job needs only at other times. */
  async function needsEach(job, spare) {
    for (const missing of flags(job).filter((flag) => !flag.startsWith(spare))) {
      const { code, stderr } = await site.start(...flags(job).filter((flag) => flag !== missing), MAIN, job).done;
      assert.notEqual(code, 0, `${job} works without ${missing}`);
      assert.match(stderr, /Requires \w+ access/, missing);
    }
  }
  return { ...site, flags, needsEach };
}

Deno.test("the demo needs its permissions, and no more", async () => {
  await using stack = new AsyncDisposableStack();
  const { flags, succeed, needsEach } = await setUp(stack);
  assert.match(await succeed(...flags("demo"), MAIN, "demo"), /Front door: unlocked/);
  await needsEach("demo");
});

Deno.test("setup, a move through each driver, and the gateway need their permissions, and no more", async () => {
  await using stack = new AsyncDisposableStack();
  const { flags, succeed, serve, needsEach, lock, env } = await setUp(stack);
  await needsEach("setup");
  await succeed(...flags("setup"), MAIN, "setup");

  await needsEach("unlock", "-N");
  for (const [driver, move] of [["bluez", "unlock"], ["simpleble", "lock"]]) {
    env.LATCHKEY_RADIO = driver;
    await succeed(...flags("unlock"), MAIN, move);
  }
  assert.deepEqual(lock.moves, ["unlock", "lock"]);

  const cli = (...args) => succeed(...flags("unlock"), MAIN, ...args);
  await checkGateway({ lock, succeed: cli, serve }, [...flags("serve"), MAIN, "serve", "--port", "0"]);
});

Deno.test("the library needs the same as the command line, and ptls and keys need none", async () => {
  await using stack = new AsyncDisposableStack();
  const { flags, succeed, lock, world } = await setUp(stack);
  async function program(permissions, source) {
    await Deno.writeTextFile(`${world.folder}/app.ts`, source);
    return succeed(...permissions, `--config=${repoPath("deno.json")}`, "app.ts");
  }
  const opening = 'import { openHome } from "@latchkey/tedee"; await using home = await openHome();';
  await program(flags("setup"), `${opening} await home.setup();`);
  await program(flags("unlock"), `${opening} await using door = await home.lock(); await door.unlock();`);
  assert.deepEqual(lock.moves, ["unlock"]);
  const pure = `import "@latchkey/tedee/ptls"; import { PrivateKey, writeKey } from "@latchkey/tedee/keys";
    console.log(writeKey(PrivateKey.generate("P-256").publicKey));`;
  assert.match(await program([], pure), /BEGIN PUBLIC KEY/);
});
