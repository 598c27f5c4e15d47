import { run } from "../../system/support/drivers.ts";

/** Bun has a YAML parser, and the tests need Bun anyway. */
export async function readYaml(path) {
  const print = "console.log(JSON.stringify(Bun.YAML.parse(await Bun.file(process.env.FILE).text())))";
  return JSON.parse(await run("bun", ["--eval", print], { env: { FILE: path } }));
}
