import { LATCHKEY } from "../../cli/commands.ts";
import config from "../../deno.json" with { type: "json" };
import { assert } from "../support/assert.ts";
import { createWorld, MAIN, runHere, startChild } from "../support/world.ts";

async function* paths(entry, path = []) {
  yield path;
  for (const [name, [, load]] of Object.entries(entry.commands ?? {})) {
    yield* paths((await load()).default, [...path, name]);
  }
}

Deno.test("every command and group has help", async () => {
  for await (const path of paths(LATCHKEY)) {
    const { code, stdout } = await runHere([...path, "--help"]);
    assert.deepEqual([code, stdout.includes(`Usage: ${["latchkey", ...path].join(" ")}`)], [0, true], path.join(" "));
  }
  assert.equal((await runHere(["help", "unlock"])).stdout, (await runHere(["unlock", "-h"])).stdout);
  assert.equal((await runHere(["--version"])).stdout, `latchkey ${config.version}\n`);
});

Deno.test("wrong usage exits 2, says why, repeats no value and moves nothing", async () => {
  await using world = await createWorld();
  for (
    const [args, message] of [
      [[], /Usage/],
      [["unlokc"], /no command "unlokc".*unlock/],
      [["constructor"], /no command/],
      [["unlock", "Front", "door"], /in quotes/],
      [["unlock", "--password=SECRET"], /no option --password\./],
      [["unlock", "--force=no"], /takes no value/],
      [["pull", "--force"], /no option --force/],
      [["unlock", "--timeout"], /needs a value/],
      [["unlock", "--timeout", "1", "--timeout", "2"], /twice/],
      [["unlock", "--timeout", "-1"], /seconds/],
      [["unlock", "--timeout", "601"], /at most 600/],
      [["unlock", "--via", "pigeon"], /bluetooth, cloud/],
      [["setup", "SECRET"], /no arguments/],
    ]
  ) {
    const { code, stdout, stderr } = await world.cli(args);
    assert.deepEqual([code, stdout, stderr.includes("SECRET")], [2, "", false], args.join(" "));
    assert.match(stderr, message);
  }
  assert.equal(world.lock.counts.links, 0);
});

Deno.test("the demo does the whole job, and leaves nothing behind", async () => {
  await using world = await createWorld({ enrol: false });
  const TMPDIR = await Deno.makeTempDir({ dir: world.folder });
  await using demo = startChild(["run", "-A", MAIN, "demo"], { ...world.env, TMPDIR });
  const { code, stdout } = await demo.done;
  assert.equal(code, 0);
  assert.match(stdout, /days left[^]*: unlocked[^]*: locked[^]*battery 83%/);
  assert.deepEqual([[...Deno.readDirSync(TMPDIR)], world.cloud.requests, world.home.locks()], [[], [], []]);
});
