// The distribution's own kernel and BusyBox, unpacked into a cache. Nothing is installed on this machine.
import { existsSync } from "node:fs";
import { basename, dirname } from "node:path";
import { run } from "../../system/support/drivers.ts";

/** This machine's files, the virtual controller, and the ciphers that the kernel's and BlueZ's pairing code open. */
const MODULES = "virtio_pci virtio_rng 9pnet_virtio 9p overlay hci_vhci algif_hash algif_skcipher cmac ecb".split(" ");
const DECOMPRESSORS = { xz: "xz", zst: "zstd" };

/** Gives a folder with `vmlinuz`, and in `initramfs/` BusyBox and the modules, named in the order in which they load. */
export async function fetchKernel(): Promise<string> {
  const packages = await kernelPackages();
  const caches = Deno.env.get("XDG_CACHE_HOME") || `${Deno.env.get("HOME")}/.cache`;
  const folder = `${caches}/latchkey-kernel/${packages[0]}`;
  if (existsSync(folder)) return folder;

  await Deno.mkdir(dirname(folder), { recursive: true });
  const work = await Deno.makeTempDir({ dir: dirname(folder) });
  try {
    await run("apt-get", ["download", "-qq", "busybox-static", ...packages], { cwd: work });
    for (const { name } of [...Deno.readDirSync(work)]) await run("dpkg-deb", ["-x", name, "tree"], { cwd: work });
    const files = (await run("find", [`${work}/tree`, "-type", "f"])).split("\n");
    const find = (pattern: RegExp) => files.find((path) => pattern.test(path))!;
    await Deno.mkdir(`${work}/out/initramfs`, { recursive: true });
    await Deno.rename(find(/\/vmlinuz[^/]*$/), `${work}/out/vmlinuz`);
    await Deno.rename(find(/bin\/busybox$/), `${work}/out/initramfs/busybox`);
    await pickModules(files, await Deno.readTextFile(find(/\/modules\.builtin$/)), `${work}/out/initramfs`);
    // Another run may have filled the cache meanwhile.
    await Deno.rename(`${work}/out`, folder).catch((error) => existsSync(folder) || Promise.reject(error));
  } finally {
    await Deno.remove(work, { recursive: true });
  }
  return folder;
}

/** Debian has one package. Ubuntu keeps the modules in two more. */
async function kernelPackages(): Promise<string[]> {
  if (Deno.build.target !== "x86_64-unknown-linux-gnu") throw new Error("The guest needs Debian or Ubuntu on x64.");
  const ubuntu = /^ID=ubuntu$/m.test(await Deno.readTextFile("/etc/os-release"));
  const dependencies = async (name: string) =>
    (await run("apt-cache", ["depends", name], { env: { LC_ALL: "C" } }))
      .match(/(?<=Depends: )linux-(image|modules|binary)-\S*\d\S*/g) ?? [];
  const direct = await dependencies(ubuntu ? "linux-image-generic" : "linux-image-amd64");
  if (direct.length === 0) throw new Error("apt knows of no kernel. Run `apt-get update`.");
  return [...new Set([...direct, ...await dependencies(direct[0])])];
}

async function pickModules(files: string[], builtIn: string, folder: string): Promise<void> {
  const nameOf = (path: string) => basename(path).replace(/\.ko.*/, "").replaceAll("-", "_");
  const paths = new Map(files.filter((path) => /\.ko(\.\w+)?$/.test(path)).map((path) => [nameOf(path), path]));
  const done = new Set(builtIn.split("\n").map(nameOf));
  let position = 100;
  async function pick(name: string) {
    if (done.has(name)) return;
    done.add(name);
    const packed = paths.get(name);
    if (!packed) throw new Error(`This kernel has no module ${name}.`);
    const [, path, extension] = /^(.*\.ko)\.?(.*)$/.exec(packed)!;
    if (extension) await run(DECOMPRESSORS[extension], ["-d", packed]);
    const [, needs] = /\0depends=([\w,-]*)\0/.exec(new TextDecoder("latin1").decode(await Deno.readFile(path)))!;
    for (const need of needs.split(",").filter(Boolean)) await pick(nameOf(need));
    await Deno.rename(path, `${folder}/${position++}-${name}.ko`);
  }
  for (const name of MODULES) await pick(name);
}
