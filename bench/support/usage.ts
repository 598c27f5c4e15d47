// What Linux knows of a process.
const TICK_MS = 10;

export function cpuMs(pid: number): number {
  const [user, system] = Deno.readTextFileSync(`/proc/${pid}/stat`).split(") ")[1]!.split(" ").slice(11, 13);
  return (Number(user) + Number(system)) * TICK_MS;
}

export function residentMb(pid: number): number {
  return Number(/VmRSS:\s*(\d+)/.exec(Deno.readTextFileSync(`/proc/${pid}/status`))![1]) * 1024 / 1e6;
}

export function childOf(pid: number): number {
  for (const { name } of Deno.readDirSync("/proc")) {
    try {
      if (Deno.readTextFileSync(`/proc/${name}/status`).includes(`\nPPid:\t${pid}\n`)) return Number(name);
    } catch {
      // Not a process, or one that has just ended.
    }
  }
  throw new Error(`Process ${pid} has no child.`);
}
