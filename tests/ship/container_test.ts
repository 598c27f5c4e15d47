// The Dockerfile, built with buildah, and run by podman with the settings of deploy/compose.yaml.
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { repoPath, run, tempFolder } from "../system/support/drivers.ts";
import { checkGateway, createSite, freshClone } from "../system/support/site.ts";
import { condaBin, debianImage } from "./support/built.ts";
import { asSystemBus } from "./support/debian.ts";
import { readYaml } from "./support/yaml.ts";

const shared = new AsyncDisposableStack();
const { services: { latchkey: service } } = await readYaml(repoPath("deploy/compose.yaml"));
let storage, podmanWords, context;

const buildah = (...args) => run("buildah", [...storage, ...args]);
/** Or podman would ask this machine's systemd for a timer. The tests run the health check themselves. */
const env = { DISABLE_HC_SYSTEMD: "true" };
const podman = (...args) => run("podman", [...podmanWords, ...args], { env });
const configOf = async (image) => JSON.parse(await podman("image", "inspect", image))[0].Config;

function build(tag, ...args) {
  const flags = ["--layers", "--isolation=chroot", "--format=docker", "--pull-never", "--build-arg=BUILDER=builder"];
  return buildah("build", ...flags, `--tag=${tag}`, ...args, context);
}

/** Tests reach no image registry, so Debian and this Deno stand in for the image that the Dockerfile names. */
async function makeBuilder() {
  const container = (await buildah("from", "scratch")).trim();
  await buildah("add", container, await debianImage(), "/");
  await buildah("copy", container, Deno.execPath(), "/usr/bin/deno");
  // It reaches npm as this machine does.
  const roots = Deno.env.get("SSL_CERT_FILE") ?? "/etc/ssl/certs/ca-certificates.crt";
  await buildah("copy", container, await Deno.realPath(roots), "/roots.pem");
  const variables = ["PATH=/usr/bin", "DENO_CERT=/roots.pem", "NODE_EXTRA_CA_CERTS=/roots.pem"];
  await buildah("config", ...variables.map((variable) => `--env=${variable}`), container);
  await buildah("commit", "--rm", container, "builder");
}

Deno.test.beforeAll(async () => {
  const folder = await tempFolder(shared);
  storage = [`--root=${folder}/root`, `--runroot=${folder}/run`, "--storage-driver=overlay"];
  storage.push("--storage-opt=overlay.skip_mount_home=true");
  // crun fails on a machine with both versions of cgroups, and systemd may not be running.
  podmanWords = [...storage, `--tmpdir=${folder}/tmp`, "--runtime=runc", "--cgroup-manager=cgroupfs"];
  podmanWords.push("--events-backend=none");
  shared.defer(() => podman("rm", "--all", "--force", "--time=0"));
  context = await freshClone(shared);
  await makeBuilder();
  await build("latchkey");
});
Deno.test.afterAll(() => shared.disposeAsync());

/** The example's settings as flags, with a volume and a bus of the test's own. */
function composeFlags(volume, bus) {
  assert.deepEqual([service.read_only, service.cap_drop], [true, ["ALL"]]);
  return [
    "--read-only",
    "--read-only-tmpfs=false",
    "--cap-drop=ALL",
    ...service.tmpfs.map((path) => `--tmpfs=${path}`),
    ...service.security_opt.map((option) => `--security-opt=${option.replace(":true", "")}`),
    ...service.volumes.map((mount) => `--volume=${mount.replace(/^data/, volume).replace(/^\/run\/dbus/, bus)}`),
    // Podman's defaults are more than a sandbox may grant.
    ...Object.entries({ ...service.ulimits, nofile: 4096, nproc: 4096 }).map(([name, n]) =>
      `--ulimit=${name}=${n}:${n}`
    ),
  ];
}

/** A site whose command is a new container each time, as with `docker compose run`. */
async function containerSite(stack) {
  const command = ["podman", ...podmanWords, "run", "--rm"];
  const site = await createSite(stack, command, { env });
  const flags = composeFlags(`data-${crypto.randomUUID()}`, await asSystemBus(site));
  const cloud = Object.keys(site.env).filter((name) => /^LATCHKEY_(?!HOME|SIDECAR)/.test(name));
  // The simulated cloud is on this machine's loopback.
  command.push(...flags, "--network=host", ...cloud.map((name) => `--env=${name}`), "latchkey");
  return { ...site, flags };
}

Deno.test("it enrols, unlocks and serves, and two containers share the link", async () => {
  await using stack = new AsyncDisposableStack();
  const site = await containerSite(stack);
  const { code, stdout, stderr } = await site.start("init", "--no-questions", "--port", "8099").done;
  assert.equal(code, 0, stdout + stderr);
  assert.equal(await site.succeed("unlock"), "Front door: unlocked\n");
  await checkGateway(site);
});

Deno.test("left to itself it serves as nobody, and is healthy only while the gateway answers", async () => {
  await using stack = new AsyncDisposableStack();
  const { succeed, flags, lock } = await containerSite(stack);
  await succeed("setup");
  const start = (name, ...args) => podman("run", "--detach", `--name=${name}`, ...flags, "--network=none", ...args);
  const isHealthy = (name) => podman("healthcheck", "run", name).then(() => true, () => false);

  await start("gateway", "latchkey");
  await until(() => isHealthy("gateway"), { timeoutMs: 120_000 });
  const pid = (await podman("inspect", "--format={{.State.Pid}}", "gateway")).trim();
  const status = await Deno.readTextFile(`/proc/${pid}/status`);
  for (const line of [/^Uid:\t65534\t65534/m, /^CapBnd:\t0+$/m, /^NoNewPrivs:\t1/m]) assert.match(status, line);
  assert.match(await Deno.readTextFile(`/proc/${pid}/mounts`), /^\S+ \/ \S+ ro,/m);
  assert.equal(await podman("exec", "gateway", "latchkey", "unlock"), "Front door: unlocked\n");
  assert.deepEqual(lock.moves, ["unlock"]);
  await podman("stop", "--time=60", "gateway");
  assert.equal(await podman("inspect", "--format={{.State.ExitCode}}", "gateway"), "0\n");

  await start("watcher", "latchkey", "watch");
  assert.equal(await isHealthy("watcher"), false);
  assert.match(await podman("inspect", "--format={{json .State}}", "watcher"), /No gateway answers on port 8080/);
  await podman("stop", "--time=60", "watcher");
});

Deno.test("with the arguments that Home Assistant gives, the same file builds an image that runs as root", async () => {
  assert.equal((await configOf("latchkey")).User, "65534:65534");
  await build("add-on", "--build-arg=BUILD_ARCH=amd64", "--build-arg=BUILD_VERSION=1");
  assert.equal((await configOf("add-on")).User, "0:0");
});

Deno.test("Docker Compose accepts the example, builds from the root, and publishes on loopback alone", async () => {
  const compose = `${await condaBin("docker-compose", "5")}/docker-compose`;
  const { services } = JSON.parse(
    await run(compose, ["-f", repoPath("deploy/compose.yaml"), "config", "--format=json"]),
  );
  assert.equal(`${services.latchkey.build.context}/${services.latchkey.build.dockerfile}`, repoPath("Dockerfile"));
  assert.deepEqual(services.latchkey.ports.map(({ host_ip }) => host_ip), ["127.0.0.1"]);
});
