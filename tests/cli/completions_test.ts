import { LATCHKEY } from "../../cli/commands.ts";
import { assert } from "../support/assert.ts";
import { createWorld, runHere } from "../support/world.ts";

/** What is offered for the last word of a line, which is empty after a space. */
async function offered(world, line) {
  const stdin = `latchkey ${line}`.replaceAll(" ", "\n") + "\n";
  const { code, stdout, stderr } = await world.cli(["completions", "bash", "--suggest"], { stdin });
  assert.equal(code, 0, stderr);
  return stdout.split("\n").filter(Boolean).map((line) => line.split("\t")[0]);
}

Deno.test("it offers commands, options, files and locks, each in its place", async () => {
  await using world = await createWorld({ locks: [{}, {}] });
  const locks = world.home.locks().map(({ name }) => name);
  const expected = {
    "": Object.keys(LATCHKEY.commands),
    "--json token ": ["add", "list", "revoke"],
    "locks -": ["--json", "--verbose", "--help"],
    "completions ": ["bash", "zsh", "fish"],
    "unlock ": locks,
    "unlock -v --timeout 5 Fr": locks,
    "unlock --timeout=5 ": locks,
    "unlock --timeout = 5 ": locks,
    "unlock --timeout ": [],
    "unlock Door ": [],
    "cloud pins add Guest ": locks,
    "serve --lock ": locks,
    "serve --lock=": locks,
    "serve --lock = ": locks,
    "serve --tls-key ": [":files"],
    "key verify a b ": [":files"],
    "nonsense ": [],
    "constructor ": [],
  };
  for (const [line, words] of Object.entries(expected)) assert.deepEqual(await offered(world, line), words, line);
  assert.ok((await offered(world, "cloud activity --")).includes("--limit"));
  assert.equal(world.lock.counts.links, 0);
});

Deno.test("a lock's name cannot add a line, or reach the terminal as a control code", async () => {
  await using world = await createWorld({ locks: [{ name: "A\n:files\t\x1b[2J" }] });
  assert.deepEqual(await offered(world, "unlock "), ["A\ufffd:files\ufffd\ufffd[2J"]);
});

Deno.test("each shell gets its own script, and another is wrong usage", async () => {
  for (const shell of ["bash", "zsh", "fish"]) {
    assert.match((await runHere(["completions", shell])).stdout, RegExp(`latchkey completions ${shell} --suggest`));
  }
  const { code, stderr } = await runHere(["completions", "tcsh"]);
  assert.equal(code, 2);
  assert.match(stderr, /bash, zsh, fish/);
});
