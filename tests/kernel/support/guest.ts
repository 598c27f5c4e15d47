// Runs a command as root in an emulated machine: the distribution's kernel, a live systemd and D-Bus, and no network
// device. The guest sees this machine's files, and all that it writes is thrown away, except under /run/share.
//
// Its clock counts instructions, 10^9 a second. A busy host thus slows a run down but hardly changes its times.
import { Buffer } from "node:buffer";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { fetchKernel } from "./kernel.ts";

/** Where the guest finds the `share` folder. */
export const SHARE = "/run/share";

export interface GuestOptions {
  /** A folder that both sides can write. */
  readonly share?: string;
  /** Beside this process's `PATH`, `HOME`, `DENO_DIR` and `XDG_CACHE_HOME`. */
  readonly env?: Record<string, string>;
  /** Hears stdout and stderr as they come. */
  readonly onOutput?: (text: string) => void;
  /** By the host's clock. Default: 30 minutes. */
  readonly limitMs?: number;
}

/** Boots, runs the command in the current folder, and powers off. Rejects if the command never came to its end. */
export async function runInGuest(command: string[], options: GuestOptions = {}) {
  const kernel = await fetchKernel();
  await using stack = new AsyncDisposableStack();
  const folder = stack.adopt(await Deno.makeTempDir(), (path) => Deno.remove(path, { recursive: true }));
  const files = [...Deno.readDirSync(`${kernel}/initramfs`)]
    .map(({ name }) => [name, Deno.readFileSync(`${kernel}/initramfs/${name}`)]);
  files.push(["init", Deno.readFileSync(new URL("init.sh", import.meta.url))]);
  files.push(["job.sh", Buffer.from(jobScript(command, options.env))]);
  await Deno.writeFile(`${folder}/initramfs`, cpio(files));

  const qemu = spawn("qemu-system-x86_64", qemuArguments(kernel, folder, options.share ?? folder), {
    stdio: ["ignore", "pipe", "inherit"],
    timeout: options.limitMs ?? 1_800_000,
  });
  let output = "";
  qemu.stdout.setEncoding("utf8").on("data", (text) => (output += text, options.onOutput?.(text)));
  await once(qemu, "close").catch((cause) => {
    throw new Error("QEMU did not start. Install the qemu-system-x86 package.", { cause });
  });
  const bootLog = await Deno.readTextFile(`${folder}/console`).catch(() => "");
  const status = /job ended with (\d+)/.exec(bootLog)?.[1];
  if (!status) throw new Error(`The guest did not finish.\n${output.slice(-3000)}\n${bootLog.slice(-3000)}`);
  return { code: Number(status), output };
}

function jobScript(command: string[], env: Record<string, string> = {}): string {
  const quote = (word: string) => `'${word.replaceAll("'", `'\\''`)}'`;
  const inherited = ["HOME", "DENO_DIR", "XDG_CACHE_HOME"].map((name) => [name, Deno.env.get(name)]);
  const variables = [
    ...inherited.filter(([, value]) => value),
    ...Object.entries({ PATH: `${Deno.env.get("PATH")}:/usr/sbin:/sbin`, NO_COLOR: "1", ...env }),
  ].map(([name, value]) => quote(`${name}=${value}`));
  // `stty` waits for a port's last bytes to leave.
  return `stty -F /dev/ttyS1 raw
    cd ${quote(Deno.cwd())} && env ${variables.join(" ")} ${command.map(quote).join(" ")} >/dev/ttyS1 2>&1
    echo "job ended with $?" >/dev/ttyS0
    stty -F /dev/ttyS1 raw; stty -F /dev/ttyS0 raw`;
}

function qemuArguments(kernel: string, folder: string, share: string): string[] {
  const exported = (tag: string, path: string) =>
    `local,mount_tag=${tag},path=${path.replaceAll(",", ",,")},security_model=none,multidevs=remap`;
  return [
    ["-nodefaults", "-no-reboot"],
    ["-display", "none"],
    ["-nic", "none"],
    ["-accel", "tcg"],
    ["-icount", "shift=0"],
    // The oldest that Bun runs on. Vector instructions are slow to emulate.
    ["-cpu", "Nehalem"],
    ["-m", "3G"],
    ["-device", "virtio-rng-pci"],
    ["-kernel", `${kernel}/vmlinuz`],
    ["-initrd", `${folder}/initramfs`],
    ["-append", "console=ttyS0 quiet panic=-1 mitigations=off cryptomgr.notests nokaslr init_on_alloc=0"],
    ["-virtfs", `${exported("host", "/")},readonly=on`],
    ["-virtfs", exported("share", share)],
    ["-serial", `file:${folder}/console`],
    ["-serial", "stdio"],
  ].flat();
}

/** An archive of executable files, in the "newc" format that the kernel unpacks. */
function cpio(files: [name: string, content: Uint8Array][]): Uint8Array {
  const padded = (bytes: Uint8Array) => Buffer.concat([bytes, Buffer.alloc(-bytes.length & 3)]);
  return Buffer.concat([...files, ["TRAILER!!!", new Uint8Array()]].flatMap(([name, content], index) => {
    const fields = [index + 1, 0o100755, 0, 0, 1, 0, content.length, 0, 0, 0, 0, name.length + 1, 0];
    const header = fields.map((field) => field.toString(16).padStart(8, "0")).join("");
    return [padded(Buffer.from(`070701${header}${name}\0`)), padded(content)];
  }));
}
