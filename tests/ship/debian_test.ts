// The Debian package, on a fresh Debian. What needs a running systemd is in service_test.ts.
import { existsSync } from "node:fs";
import { basename } from "node:path";
import { LATCHKEY } from "../../cli/commands.ts";
import { VERSION } from "../../internal/version.ts";
import { assert } from "../support/assert.ts";
import { repoPath, run, tempFolder } from "../system/support/drivers.ts";
import { checkGateway, createSite } from "../system/support/site.ts";
import { release } from "./support/built.ts";
import { freshDebian } from "./support/debian.ts";

const built = await release();
const INSTALL = `apt-get install -y --reinstall /mnt/${basename(built.deb())}`;
const HOME = "/var/lib/latchkey/.local/state/latchkey";
const ENABLED_UNIT = "readlink -e /etc/systemd/system/multi-user.target.wants/latchkey.service";
const asOwner = (line) => `cd /home/owner; sudo -Hu owner ${line}`;
const homes = (sh) => sh("find / -xdev -name home.db");

Deno.test("the package's life, from install to purge", async (t) => {
  await using stack = new AsyncDisposableStack();
  const debian = await freshDebian(stack);
  const { sh, attempt, succeed, lock, root } = debian;

  await t.step("installing enables the service, and names the next step", async () => {
    assert.match(await sh(INSTALL), /Next, run: sudo latchkey init/);
    assert.match(await sh(ENABLED_UNIT), /lib\/systemd\/system\/latchkey\.service\n/);
    assert.match(await sh("cat /lib/systemd/system/latchkey.service"), /^ExecStart=\/usr\/bin\/latchkey serve/m);
    assert.equal(await sh("id -nG latchkey; dpkg --verify latchkey"), "latchkey bluetooth\n");
  });

  await t.step("sudo, root and the service's user share one home, in which nothing is root's", async () => {
    await sh(asOwner("sudo latchkey setup"));
    assert.equal(await sh("HOME=/root XDG_STATE_HOME=/root/state latchkey unlock"), "Front door: unlocked\n");
    assert.equal(await sh(asOwner("sudo latchkey lock")), "Front door: locked\n");
    assert.match(await sh("sudo -Hu latchkey latchkey status"), /Front door: locked/);
    assert.equal(await sh(`LATCHKEY_HOME=${HOME}/ latchkey unlock`), "Front door: unlocked\n");
    assert.deepEqual(lock.moves, ["unlock", "lock", "unlock"]);
    await checkGateway(debian);
    assert.equal(await homes(sh), `${HOME}/home.db\n`);
    assert.equal(await sh("find /var/lib/latchkey ! -user latchkey -o ! -group latchkey -o -perm /077"), "");
  });

  await t.step("under sudo, a command can still read and write the files that it is given", async () => {
    await sh(asOwner("sudo latchkey backup door.backup"));
    await succeed("token", "add", "later", "--json");
    await sh(`chown owner: /home/owner/door.backup; ${asOwner("sudo latchkey restore door.backup --yes")}`);
    assert.doesNotMatch(await succeed("token", "list"), /later/);
    assert.equal(await sh("find /var/lib/latchkey ! -user latchkey"), "");
  });

  await t.step("without sudo there is no second home, unless the user asks for one", async () => {
    const { code, stderr } = await attempt(asOwner("latchkey setup"));
    assert.equal(code, 1);
    assert.match(stderr, /\/var\/lib\/latchkey[^]*sudo/);
    assert.equal(await homes(sh), `${HOME}/home.db\n`);
    assert.match(await sh(asOwner("latchkey demo")), /Front door: unlocked/);

    await sh(asOwner("env LATCHKEY_HOME=/home/owner/.local/state/latchkey latchkey setup"));
    assert.match(await sh(asOwner("latchkey locks")), /Front door/);
    await sh("rm -r /home/owner/.local");
  });

  await t.step("sudo follows a home that /etc/latchkey.env has moved", async () => {
    await sh(`install -d -o latchkey /srv/door; echo 'LATCHKEY_HOME="/srv/door"' >/etc/latchkey.env`);
    await succeed("setup");
    assert.equal(await sh("stat -c %U /srv/door/home.db; rm -r /srv/door; : >/etc/latchkey.env"), "latchkey\n");
  });

  await t.step("init, and no other command, can run systemctl as root", async () => {
    // These stand in for the program and for systemctl.
    await sh(`mv /usr/lib/latchkey/latchkey /usr/lib/latchkey/real
      printf '#!/bin/sh\\nid -un; /usr/lib/latchkey/systemctl\\n' >/usr/lib/latchkey/latchkey
      printf '#!/bin/sh\\nid -un\\n' >/usr/local/bin/systemctl
      chmod +x /usr/lib/latchkey/latchkey /usr/local/bin/systemctl`);
    const users = async (line) => (await attempt(line)).stdout.trim().split("\n");
    assert.deepEqual(await users("sudo latchkey init"), ["latchkey", "root"]);
    assert.deepEqual(await users("sudo latchkey --json init"), ["latchkey", "root"]);
    assert.deepEqual(await users("sudo latchkey token add init"), ["latchkey"]);
    assert.deepEqual(await users("sudo latchkey -v token add init"), ["latchkey"]);
    assert.deepEqual(await users(asOwner("latchkey init")), ["owner"]);
    await sh("mv /usr/lib/latchkey/real /usr/lib/latchkey/latchkey; rm /usr/local/bin/systemctl");
  });

  await t.step("bash completes a command", async () => {
    const complete = "COMP_WORDS=(latchkey unl) COMP_CWORD=1; _latchkey latchkey unl; echo $COMPREPLY";
    assert.equal(await sh(`bash -c '. /usr/share/bash-completion/completions/latchkey; ${complete}'`), "unlock\n");
  });

  await t.step("the manual page has every command, and man finds no fault in it", async () => {
    const args = ["--warnings", "--local-file", `${root}/usr/share/man/man1/latchkey.1.gz`];
    const { stdout, stderr } = await new Deno.Command("man", { args, env: { LC_ALL: "C.UTF-8" } }).output();
    const page = new TextDecoder().decode(stdout);
    assert.equal(new TextDecoder().decode(stderr), "");
    assert.deepEqual(Object.keys(LATCHKEY.commands).filter((name) => !page.includes(`\n   latchkey ${name}`)), []);
    assert.match(page, /latchkey token add NAME[^]*--allow/);
  });

  await t.step("removing keeps the home, which the next install finds", async () => {
    await sh("echo '# mine' >/etc/latchkey/latchkey.toml");
    assert.match(await sh("apt-get remove -y latchkey"), /stay in \/var\/lib\/latchkey[^]*Purging deletes them/);
    assert.ok(!existsSync(`${root}/usr/bin/latchkey`));
    await sh(`${INSTALL}; ${ENABLED_UNIT}`);
    assert.match(await succeed("token", "list"), /test/);
    assert.equal(await sh("cat /etc/latchkey/latchkey.toml"), "# mine\n");
  });

  await t.step("purging says what goes, and leaves nothing", async () => {
    // A home that cannot be written leaves a runtime folder.
    await sh(`rm ${HOME}/*.lock; chmod 500 ${HOME}; sudo -Hu latchkey latchkey status; ls -d /tmp/latchkey-*`);
    const output = await sh("apt-get purge -y latchkey");
    assert.match(output, /deleting \/var\/lib\/latchkey, with the device key[^]*Tedee account still lists it/);
    assert.equal(await sh("find / -xdev -path /mnt -prune -o -iname '*latchkey*' -print"), "");
  });
});

/** A gateway as the manual of 0.1.0 had it installed, with a lock and a token. */
async function installByHand({ sh, root }) {
  await Deno.copyFile(repoPath("tests/ship/latchkey-0.1.0.service"), `${root}/root/latchkey.service`);
  await sh(`cd /root; tar -xf /mnt/${basename(built.archive())} latchkey; groupadd --system bluetooth
    install -m 755 ./latchkey /usr/local/bin/
    install -m 644 latchkey.service /etc/systemd/system/
    useradd --system --home-dir /var/lib/latchkey --groups bluetooth --shell /usr/sbin/nologin latchkey
    systemctl enable latchkey.service
    install -d -m 700 -o latchkey -g latchkey /var/lib/latchkey
    echo 'SERVE_OPTIONS=--port 8123' >/etc/latchkey.env
    sudo -Hu latchkey latchkey setup
    sudo -Hu latchkey latchkey token add phone`);
}

Deno.test("it takes over a gateway that was installed by hand", async () => {
  await using stack = new AsyncDisposableStack();
  const debian = await freshDebian(stack);
  const { sh, succeed } = debian;
  await installByHand(debian);
  assert.match(await sh(INSTALL), /replaces \/etc\/systemd\/system\/latchkey\.service/);
  assert.match(await sh(ENABLED_UNIT), /lib\/systemd\/system\/latchkey\.service\n/);
  assert.equal(await sh("readlink -e /usr/local/bin/latchkey"), "/usr/bin/latchkey\n");
  assert.equal(await sh("ls /var/backups/latchkey"), "latchkey\nlatchkey.service\n");
  assert.equal(await sh("cat /etc/latchkey.env"), "SERVE_OPTIONS=--port 8123\n");
  assert.match(await succeed("token", "list"), /phone/);
  assert.equal(await succeed("unlock"), "Front door: unlocked\n");
  assert.equal(await homes(sh), `${HOME}/home.db\n`);
});

Deno.test("a unit that the owner has edited stays, and runs the new program", async () => {
  await using stack = new AsyncDisposableStack();
  const debian = await freshDebian(stack);
  const { sh } = debian;
  await installByHand(debian);
  await sh("sed -i 's/serve /serve --bridge-plain /' /etc/systemd/system/latchkey.service");
  assert.match(await sh(INSTALL), /you have changed \/etc\/systemd\/system\/latchkey\.service, so it stays/);
  assert.match(await sh(`cat $(${ENABLED_UNIT})`), /^ExecStart=\/usr\/local\/bin\/latchkey serve --bridge-plain/m);
  assert.equal(await sh("readlink -e /usr/local/bin/latchkey"), "/usr/bin/latchkey\n");
});

Deno.test("the arm64 package's binary enrols and unlocks on the processor of a Raspberry Pi 3", async () => {
  await using stack = new AsyncDisposableStack();
  const folder = await tempFolder(stack);
  assert.equal(await run("dpkg-deb", ["--field", built.deb("arm64"), "Architecture"]), "arm64\n");
  await run("dpkg-deb", ["--extract", built.deb("arm64"), folder]);
  const qemu = ["qemu-aarch64-static", "-cpu", "cortex-a53", "-L", "/usr/aarch64-linux-gnu"];
  const command = [...qemu, `${folder}/usr/lib/latchkey/latchkey`];
  // The kernel cannot start an arm64 program by itself here, so the sidecar is named too.
  await Deno.writeTextFile(`${folder}/sidecar`, `#!/bin/sh\nexec ${command.join(" ")} sidecar\n`, { mode: 0o755 });
  const { succeed, lock } = await createSite(stack, command, { env: { LATCHKEY_SIDECAR: `${folder}/sidecar` } });
  assert.equal(await succeed("--version"), `latchkey ${VERSION}\n`);
  await succeed("setup");
  assert.equal(await succeed("unlock", "--timeout", "120"), "Front door: unlocked\n");
  assert.deepEqual(lock.moves, ["unlock"]);
});
