// Where the guest's packages come from.
import { attempt } from '../../src/kernel/program.ts';

const DEFAULT_MIRROR = 'http://deb.debian.org/debian';
const DEFAULT_KEYRING = '/usr/share/keyrings/debian-archive-keyring.gpg';

/** A line of sources.list for one Debian release. */
export async function aptSource(suite: string): Promise<string> {
  const mirror = process.env.WEIR_DEBIAN_MIRROR ?? (await hostMirror()) ?? DEFAULT_MIRROR;
  return `deb [signed-by=${process.env.WEIR_DEBIAN_KEYRING ?? DEFAULT_KEYRING}] ${mirror} ${suite} main`;
}

/** The host's proxies as lines of apt.conf, which mmdebstrap does not read by itself. */
export async function aptProxies(): Promise<string> {
  return (await attempt('apt-config', ['dump', 'Acquire::http::Proxy', 'Acquire::https::Proxy'])).stdout;
}

/** Ubuntu has none. The label tells Debian's main archive from its security and backports archives. */
async function hostMirror(): Promise<string | undefined> {
  const { stdout } = await attempt('apt-get', ['indextargets', '--format', '$(REPO_URI)', 'Label: Debian']);
  return stdout.split('\n').find((uri) => /^(https?|mirror\+file):/.test(uri));
}
