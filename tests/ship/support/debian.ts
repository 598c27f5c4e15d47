// A fresh Debian in a folder, with a simulated lock behind a stand-in BlueZ on its system bus.
import { dirname } from "node:path";
import { assert } from "../../support/assert.ts";
import { startChild } from "../../support/world.ts";
import { run, tempFolder } from "../../system/support/drivers.ts";
import { createSite } from "../../system/support/site.ts";
import { debianImage, release } from "./built.ts";

/** The mounts belong to the command's own namespace, so they end with it and never outlive a test. */
const ENTER = `mount -t proc proc "$ROOT/proc" && mount --rbind /dev "$ROOT/dev" &&
  mount --bind "$BUS" "$ROOT/run/dbus" && mount --bind -o ro "$RELEASE" "$ROOT/mnt" && exec chroot "$ROOT" "$@"`;

/** Lets any user reach the site's bus, under the name that a system bus has. Gives the folder for /run/dbus. */
export async function asSystemBus(site) {
  const socket = site.env.DBUS_SYSTEM_BUS_ADDRESS.replace("unix:path=", "");
  await Deno.chmod(dirname(socket), 0o755);
  await Deno.link(socket, `${dirname(socket)}/system_bus_socket`);
  return dirname(socket);
}

/** A site whose command is `sudo latchkey`, with a user `owner` who may use sudo. The release's files are in /mnt. */
export async function freshDebian(stack) {
  const root = await tempFolder(stack);
  await run("tar", ["--extract", "--file", await debianImage(), "--directory", root]);
  await Deno.mkdir(`${root}/run/dbus`);
  const enter = ["unshare", "--mount", "sh", "-c", ENTER, "sh"];
  const site = await createSite(stack, [...enter, "sudo", "latchkey"], { clearEnv: true });
  const { env } = site;
  Object.assign(env, { ROOT: root, BUS: await asSystemBus(site), RELEASE: (await release()).folder });
  for (const name of ["LATCHKEY_HOME", "LATCHKEY_SIDECAR", "DBUS_SYSTEM_BUS_ADDRESS", "TMPDIR"]) delete env[name];
  env.PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";

  /** Runs a line of shell as root. */
  function attempt(script) {
    return stack.use(startChild([...enter.slice(1), "sh", "-ec", script], env, { program: enter[0], clearEnv: true }))
      .done;
  }
  async function sh(script) {
    const { code, stdout, stderr } = await attempt(script);
    assert.equal(code, 0, `${script}\n${stdout}${stderr}`);
    return stdout;
  }

  // Without these variables, a command under sudo would look for the real cloud.
  const rules = 'Defaults env_keep += "LATCHKEY_*", !use_pty, !fqdn\nowner ALL=(ALL) NOPASSWD: ALL\n';
  await Deno.writeTextFile(`${root}/etc/sudoers.d/test`, rules, { mode: 0o440 });
  await Deno.writeTextFile(`${root}/etc/hosts`, `127.0.0.1 localhost ${Deno.hostname()}\n`);
  await sh("useradd --create-home owner; chmod 700 /home/owner");
  return { ...site, root, sh, attempt };
}
