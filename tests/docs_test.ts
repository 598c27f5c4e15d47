// Whatever the manual points to must exist: pages, headings, commands, options and tasks.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { GLOBAL_FLAGS } from "../cli/arguments.ts";
import { LATCHKEY } from "../cli/commands.ts";
import manifest from "../deno.json" with { type: "json" };
import { assert } from "./support/assert.ts";

const ROOT = new URL("..", import.meta.url);
const FENCE = /^ *```(.*)\n([^]*?)^ *```/gm;
/** Options that the manual names alone, and that belong to Deno or to a task. */
const FOREIGN_FLAG = /^--(allow-(all|env|ffi|net|read|run|sys|write)|no-prompt|target|unstable-.*)$/;

const PAGES = ["README.md", ...readdirSync(new URL("docs", ROOT)).map((name) => `docs/${name}`)]
  .filter((path) => path.endsWith(".md"));
const read = (path) => readFileSync(new URL(path, ROOT), "utf8").replaceAll("\r\n", "\n");
const prose = (text) => text.replace(FENCE, "");

/** Inline code, and each line of the shell examples. */
function snippets(text) {
  const inline = [...prose(text).matchAll(/`([^`]+)`/g)].map(([, code]) => code.replace(/\s+/g, " "));
  const blocks = [...text.matchAll(FENCE)].filter(([, language]) => /^(sh|console|text|)$/.test(language));
  return [...inline, ...blocks.flatMap(([, , code]) => code.replaceAll("\\\n", " ").split("\n"))];
}

/** As GitHub and JSR make them. */
function anchors(text) {
  return [...prose(text).matchAll(/^#+ (.*)/gm)]
    .map(([, title]) => title.toLowerCase().replace(/[^\p{L}\p{N} _-]/gu, "").replaceAll(" ", "-"));
}

function brokenLinks(page, text) {
  const targets = [...prose(text).replace(/`[^`]*`/g, "").matchAll(/\]\(([^)\s]+)/g)].map(([, target]) => target);
  return targets.filter((target) => !URL.canParse(target)).filter((target) => {
    const [path, anchor] = target.split("#");
    const file = new URL(path, new URL(page, ROOT));
    return !existsSync(file) || (anchor && !anchors(read(file)).includes(anchor));
  });
}

/** The options of every command, by its path. A group has those of all its commands. */
async function optionsByPath(entry, path = "latchkey", found = new Map()) {
  const options = new Set(Object.keys({ ...entry.flags, ...GLOBAL_FLAGS }).map((name) => `--${name}`));
  found.set(path, { options, isGroup: "commands" in entry });
  for (const [name, [, load]] of Object.entries(entry.commands ?? {})) {
    await optionsByPath((await load()).default, `${path} ${name}`, found);
    for (const option of found.get(`${path} ${name}`).options) options.add(option);
  }
  return found;
}

const COMMANDS = await optionsByPath(LATCHKEY);
COMMANDS.get("latchkey").options.add("--version");

/** Follows `a|b` both ways, and stops at the first word that is a placeholder or an argument. */
function unknownIn(words, path = "latchkey") {
  const { options, isGroup } = COMMANDS.get(path);
  const index = words.findIndex((word) => !word.startsWith("-"));
  if (isGroup && /^[a-z][a-z|-]*$/.test(words[index] ?? "")) {
    const rest = words.toSpliced(index, 1);
    return words[index].split("|").flatMap((name) => {
      if (path === "latchkey" && name === "help") return unknownIn(rest);
      return COMMANDS.has(`${path} ${name}`) ? unknownIn(rest, `${path} ${name}`) : `${path} ${name}`;
    });
  }
  const flags = words.join(" ").match(/(?<![\w-])--[a-z][\w-]*/g) ?? [];
  return flags.filter((flag) => !options.has(flag)).map((flag) => `${path} ${flag}`);
}

function unknownNames(text) {
  const start = /(?:^(?:\$ )?|[|;&(] ?|\w=\S+ |-H?u latchkey |deno task |dist\/)latchkey |cli\/main\.ts /g;
  return snippets(text).map((code) => code.trim().replaceAll("\\|", "|").replace(/ #.*/, "")).flatMap((code) => [
    ...[...code.matchAll(start)].flatMap(({ 0: match, index }) => {
      const [call] = code.slice(index + match.length).replace(/"[^"]*"|'[^']*'/g, "TEXT").split(/ [|&<>]|[;)]/);
      return unknownIn(call.split(/ +/));
    }),
    ...(/^--[\w-]+(?= |=|$)/.exec(code) ?? []).filter((flag) =>
      !COMMANDS.get("latchkey").options.has(flag) && !FOREIGN_FLAG.test(flag)
    ),
    ...[...code.matchAll(/deno task ([a-z][\w:-]*)/g)].filter(([, task]) => !(task in manifest.tasks)).map(([all]) =>
      all
    ),
  ]);
}

for (const page of PAGES) {
  Deno.test(`${page}: links resolve`, () => assert.deepEqual(brokenLinks(page, read(page)), []));
  Deno.test(`${page}: commands, options and tasks exist`, () => assert.deepEqual(unknownNames(read(page)), []));
}

Deno.test("the README links to every page", () => {
  assert.deepEqual(PAGES.slice(1).filter((page) => !read("README.md").includes(`](${page}`)), []);
});

Deno.test("these checks notice what is wrong", () => {
  const links = "[a](docs/none.md) [b](docs/deploy.md#none) [c](docs/deploy.md#backup) [d](https://example.org)";
  assert.deepEqual(brokenLinks("README.md", links), ["docs/none.md", "docs/deploy.md#none"]);
  const text = "`latchkey lock\\|shut`, `--nope`, `deno task fly`\n```sh\nsudo -Hu latchkey latchkey token add \\\n" +
    "  a --port 1 --json | jq --raw-output .\n```";
  assert.deepEqual(unknownNames(text), ["latchkey shut", "--nope", "deno task fly", "latchkey token add --port"]);
});
