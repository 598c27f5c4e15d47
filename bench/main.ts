// Runs the benchmarks, or those that are named, one process at a time, and ends with a table of figures and targets.
import { table } from "../cli/table.ts";
import { type Figure, FIGURES_FILE, type Target } from "./support/figures.ts";

const PROVIDERS = ["default", "WebCrypto", "noble"];
const DENO = Deno.execPath();

const folder = await Deno.makeTempDir({ prefix: "bench-" });
const figures = `${folder}/figures`;
const fileOf = (name: string): string => `${import.meta.dirname}/${name}_bench.ts`;

async function run(program: string, ...args: string[]): Promise<void> {
  const { success } = await new Deno.Command(program, { args, env: { [FIGURES_FILE]: figures } }).spawn().status;
  if (!success) throw new Error(`This failed: ${program} ${args.join(" ")}`);
}

const underDeno = (name: string, ...args: string[]) =>
  run(DENO, "bench", "-A", "--no-check", fileOf(name), "--", ...args);

async function underBoth(name: string): Promise<void> {
  for (const provider of PROVIDERS) await underDeno(name, provider);
  // Bun cannot read deno.json, so it gets the imports in one file.
  await run(DENO, "bundle", "--quiet", "--output", `${folder}/${name}.js`, fileOf(name));
  for (const provider of PROVIDERS) await run("bun", `${folder}/${name}.js`, provider);
}

const BENCHES: Readonly<Record<string, (name: string) => Promise<void>>> = {
  move: underDeno,
  handshake: underBoth,
  records: underBoth,
  http: underDeno,
  scale: underDeno,
  idle: (name) => run(DENO, "run", "-A", fileOf(name)),
};

function judge({ value, baseline = NaN }: Figure, target: Target): [target: string, met: boolean] {
  if ("atMost" in target) return [`at most ${target.atMost}×`, value / baseline <= target.atMost];
  if ("atLeast" in target) return [`at least ${target.atLeast}×`, value / baseline >= target.atLeast];
  if ("under" in target) return [`under ${target.under}`, value < target.under];
  return [`at most +${target.plusAtMost}`, value - baseline <= target.plusAtMost];
}

function row(figure: Figure): string[] {
  const { name, unit, value, baseline, target } = figure;
  const amount = (number: number) => `${Number(number.toPrecision(3))} ${unit}`;
  const [wanted, met] = target ? judge(figure, target) : [];
  const verdict = wanted ? [wanted, met ? "met" : "NOT MET"] : [];
  if (baseline === undefined) return [name, amount(value), "", "", ...verdict];
  const ratio = target && "plusAtMost" in target ? `+${amount(value - baseline)}` : `${(value / baseline).toFixed(2)}×`;
  return [name, amount(value), amount(baseline), ratio, ...verdict];
}

try {
  const names = Deno.args.length > 0 ? Deno.args : Object.keys(BENCHES);
  if (!names.every((name) => Object.hasOwn(BENCHES, name))) {
    console.error(`Usage: deno task bench [${Object.keys(BENCHES).join("|")}]…`);
    Deno.exitCode = 2;
  } else {
    for (const name of names) await BENCHES[name]!(name);
    const rows = (await Deno.readTextFile(figures)).trim().split("\n").map((line) => row(JSON.parse(line)));
    console.log(`\n${table(["What", "Latchkey", "Baseline", "Ratio", "Target", ""], rows)}`);
  }
} finally {
  await Deno.remove(folder, { recursive: true });
}
