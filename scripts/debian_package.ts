// Lays out a binary and the files in deploy/ as a Debian package.
import { createHash } from "node:crypto";
import { chmodSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import process from "node:process";
import { gzipSync } from "node:zlib";
import { VERSION } from "../internal/version.ts";
import type { Binary, Target } from "./binary.ts";
import { manualPage } from "./manual_page.ts";
import { ROOT, run, scratchFolder } from "./task.ts";

const ARCHITECTURES: Readonly<Record<Target, string>> = { "linux-x64": "amd64", "linux-arm64": "arm64" };
/** To dpkg, 1.0.0~rc.1 comes before 1.0.0, and 1.0.0-rc.1 after it. */
const DEBIAN_VERSION = VERSION.replace("-", "~");
const PROGRAM = /^(usr\/(bin|lib\/latchkey)\/.*|DEBIAN\/(pre|post)(inst|rm))$/;

/** Contents by path. */
type Files = Readonly<Record<string, string | Uint8Array>>;

const read = (path: string): string => readFileSync(join(ROOT, path), "utf8");

/** Gives the package's path, which is in `folder`. */
export async function buildDebianPackage(binary: Binary, folder: string): Promise<string> {
  const architecture = ARCHITECTURES[binary.target];
  const installed = await installedFiles(binary);
  using stage = scratchFolder();
  writeTree(stage.path, { ...installed, ...controlFiles(architecture, installed) });
  mkdirSync(folder, { recursive: true });
  const path = join(folder, `latchkey_${VERSION}_${architecture}.deb`);
  // xz would save a quarter, but takes minutes to pack and long to unpack on a Raspberry Pi.
  run("dpkg-deb", ["--build", "--root-owner-group", "-Zgzip", "-z3", stage.path, path]);
  return path;
}

async function installedFiles(binary: Binary): Promise<Files> {
  const completions = (shell: string): string => read(`cli/commands/completions/latchkey.${shell}`);
  return {
    "usr/bin/latchkey": read("deploy/debian/latchkey"),
    // Never strip it: our code is data at its end, and what would be left is plain Bun.
    "usr/lib/latchkey/latchkey": readFileSync(binary.path),
    "usr/lib/latchkey/systemctl": read("deploy/debian/systemctl"),
    "lib/systemd/system/latchkey.service": read("deploy/latchkey.service").replaceAll("/usr/local/bin/", "/usr/bin/"),
    "usr/share/bash-completion/completions/latchkey": completions("bash"),
    "usr/share/fish/vendor_completions.d/latchkey.fish": completions("fish"),
    "usr/share/zsh/vendor-completions/_latchkey": completions("zsh"),
    "usr/share/man/man1/latchkey.1.gz": gzipSync(await manualPage(), { level: 9 }),
    "usr/share/doc/latchkey/copyright":
      `${binary.notices}\nOn Debian, the LGPL is in /usr/share/common-licenses/LGPL-2.\n`,
    "usr/share/doc/latchkey/changelog.gz": gzipSync(changelog(), { level: 9 }),
    "usr/share/lintian/overrides/latchkey": read("deploy/debian/lintian-overrides"),
  };
}

/** Debian requires one, in this form. */
function changelog(): string {
  const maintainer = /^Maintainer: (.*)/m.exec(read("deploy/debian/control"))?.[1];
  const date = new Date().toUTCString().replace("GMT", "+0000");
  return `latchkey (${DEBIAN_VERSION}) stable; urgency=medium\n\n  * Latchkey ${VERSION}.\n\n -- ${maintainer}  ${date}\n`;
}

function controlFiles(architecture: string, installed: Files): Files {
  const files = Object.entries(installed);
  const kibibytes = files.reduce((sum, [, content]) => sum + Math.ceil(content.length / 1024), 0);
  const fields = `Version: ${DEBIAN_VERSION}\nArchitecture: ${architecture}\nInstalled-Size: ${kibibytes}\n`;
  return {
    "DEBIAN/control": read("deploy/debian/control").replace("\n", `\n${fields}`),
    "DEBIAN/md5sums": files.map(([path, content]) => `${createHash("md5").update(content).digest("hex")}  ${path}\n`)
      .join(""),
    "DEBIAN/postinst": read("deploy/debian/postinst"),
    "DEBIAN/prerm": read("deploy/debian/prerm"),
    "DEBIAN/postrm": read("deploy/debian/postrm"),
  };
}

function writeTree(root: string, files: Files): void {
  // The builder's own umask must not become the modes on the user's machine.
  const umask = process.umask(0o022);
  try {
    chmodSync(root, 0o755);
    for (const [path, content] of Object.entries(files)) {
      mkdirSync(dirname(join(root, path)), { recursive: true });
      writeFileSync(join(root, path), content, { mode: PROGRAM.test(path) ? 0o755 : 0o644 });
    }
  } finally {
    process.umask(umask);
  }
}
