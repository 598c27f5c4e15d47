// What `deno task release` makes, and the workflow that calls it.
import { VERSION } from "../../internal/version.ts";
import { assert } from "../support/assert.ts";
import { repoPath, run, tempFolder } from "../system/support/drivers.ts";
import { condaBin, release } from "./support/built.ts";
import { readYaml } from "./support/yaml.ts";

const built = await release();

Deno.test("a release has every file, and each matches its checksum", async () => {
  const files = [
    `latchkey-${VERSION}-linux-arm64.tar.gz`,
    `latchkey-${VERSION}-linux-x64.tar.gz`,
    `latchkey-tedee-${VERSION}.tgz`,
    `latchkey_${VERSION}_amd64.deb`,
    `latchkey_${VERSION}_arm64.deb`,
  ];
  assert.deepEqual(built.files, ["SHA256SUMS", ...files]);
  const checked = await run("sha256sum", ["--check", "--strict", "SHA256SUMS"], { cwd: built.folder });
  assert.deepEqual(checked.trim().split("\n").sort(), files.map((file) => `${file}: OK`));
});

Deno.test("the archive has a binary that runs, its unit, and the licences of what is in it", async () => {
  await using stack = new AsyncDisposableStack();
  const cwd = await tempFolder(stack);
  assert.equal(await run("tar", ["-xvf", built.archive()], { cwd }), "latchkey\nlatchkey.service\nlatchkey.licenses\n");
  assert.equal(await run(`${cwd}/latchkey`, ["--version"]), `latchkey ${VERSION}\n`);
  const licences = await Deno.readTextFile(`${cwd}/latchkey.licenses`);
  for (const name of ["@latchkey/tedee", "@noble/curves", "mqtt-packet", "Bun"]) {
    assert.match(licences, RegExp(`^${name} \\d.*\n\n\\S`, "m"));
  }
});

Deno.test("the workflow runs the checks and then the task, which refuses a tag of another version", async () => {
  const { on, jobs } = await readYaml(repoPath(".github/workflows/release.yml"));
  assert.deepEqual(on, { push: { tags: ["v*"] } });
  const [checks, task] = jobs.build.steps.flatMap(({ run }) => run ?? []).slice(-2);
  assert.equal(checks, ".ci/run");
  const options = { cwd: repoPath(""), env: { GITHUB_REF_NAME: "v99.0.0" } };
  await assert.rejects(
    run("sh", ["-c", task.replace("npx -y deno@2", Deno.execPath())], options),
    RegExp(`The tag is v99.0.0, but the source is version ${VERSION}`),
  );
});

Deno.test("actionlint finds no fault in the workflow", async () => {
  const actionlint = `${await condaBin("actionlint", "1.7")}/actionlint`;
  assert.equal(await run(actionlint, [".github/workflows/release.yml"], { cwd: repoPath("") }), "");
});
