// Fetches Debian's packages with an apt of its own, and unpacks them. Nothing in them is run, so any machine can do it
// for any architecture, without root.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { attempt } from '../../src/kernel/program.ts';
import { explain, Refusal } from '../../src/net/refusal.ts';
import { cached, cacheFolder } from './cache.ts';
import { step } from './step.ts';

export const SUITE = 'trixie';
const KEYRING = process.env.WEIR_DEBIAN_KEYRING ?? '/usr/share/keyrings/debian-archive-keyring.gpg';

/** The label is how the host's apt knows each archive. Ubuntu has neither. */
const ARCHIVES = [
  { label: 'Debian', suite: SUITE, variable: 'WEIR_DEBIAN_MIRROR', usual: 'debian' },
  { label: 'Debian-Security', suite: `${SUITE}-security`, variable: 'WEIR_DEBIAN_SECURITY', usual: 'debian-security' },
];
const HOST_SETTINGS = ['http', 'https', 'Check-Valid-Until', 'Check-Date'].map((name) => `Acquire::${name}`);

export interface DebianPackage {
  readonly name: string;
  readonly version: string;
  /** The source package and its version. */
  readonly source: string;
  /** Holds its files. */
  readonly folder: string;
}

async function sourceLine({ label, suite, variable, usual }: (typeof ARCHIVES)[number]): Promise<string> {
  const { stdout } = await attempt('apt-get', ['indextargets', '--format', '$(REPO_URI)', `Label: ${label}`]);
  const ofHost = stdout.split('\n').find((uri) => /^(https?|mirror\+file):/.test(uri));
  const mirror = process.env[variable] ?? ofHost ?? `http://deb.debian.org/${usual}`;
  return `deb [signed-by=${KEYRING}] ${mirror} ${suite} main non-free-firmware\n`;
}

/** Returns the file that APT_CONFIG is to name. None of the host's hooks or installed packages count in it. */
async function configureApt(home: string, architecture: string): Promise<string> {
  for (const folder of ['lists/partial', 'archives/partial', 'none'])
    mkdirSync(join(home, folder), { recursive: true });
  writeFileSync(join(home, 'status'), '');
  writeFileSync(join(home, 'sources.list'), (await Promise.all(ARCHIVES.map(sourceLine))).join(''));
  const settings = {
    'APT::Architecture': architecture,
    'APT::Architectures': architecture,
    'APT::Install-Recommends': 'false',
    'APT::Sandbox::User': 'root',
    'APT::Update::Error-Mode': 'any',
    'Acquire::Languages': 'none',
    'Acquire::Retries': '3',
    'Dir::State': home,
    'Dir::State::status': join(home, 'status'),
    'Dir::Cache': home,
    'Dir::Etc::sourcelist': join(home, 'sources.list'),
    ...Object.fromEntries(
      ['parts', 'sourceparts', 'preferencesparts'].map((it) => [`Dir::Etc::${it}`, `${home}/none`]),
    ),
  };
  const lines = Object.entries(settings).map(([name, value]) => `${name} "${value}";\n`);
  const file = join(home, 'apt.conf');
  // A proxy's address may hold a password.
  writeFileSync(file, lines.join('') + (await step('apt-config', ['dump', ...HOST_SETTINGS])), { mode: 0o600 });
  return file;
}

async function unpack(deb: string): Promise<DebianPackage> {
  const folder = await cached(cacheFolder('packages'), basename(deb, '.deb'), async (made) => {
    await step('dpkg-deb', ['--extract', deb, join(made, 'files')]);
    const format = '--showformat=${Package}\n${Version}\n${source:Package} ${source:Version}';
    writeFileSync(join(made, 'control'), await step('dpkg-deb', ['--show', format, deb]));
  });
  const [name = '', version = '', source = ''] = readFileSync(join(folder, 'control'), 'utf8').split('\n');
  return { name, version, source, folder: join(folder, 'files') };
}

const updated = new Set<string>();

/** The newest of the named packages, and of all that they depend on. */
export async function debianPackages(architecture: string, names: readonly string[]): Promise<DebianPackage[]> {
  const home = cacheFolder('apt', architecture);
  const env = { APT_CONFIG: await configureApt(home, architecture) };
  // Two builds at once take turns.
  const apt = (...args: string[]): Promise<string> =>
    step('flock', [home, 'apt-get', '-qq', '--yes', ...args], { env });
  try {
    if (!updated.has(architecture)) await apt('update');
    updated.add(architecture);
    await apt('autoclean');
    await apt('install', '--download-only', ...names);
  } catch (error) {
    const variables = ARCHIVES.map(({ variable }) => variable).join(' and ');
    throw new Refusal(explain(error), `${variables} name other mirrors, and WEIR_DEBIAN_KEYRING a newer keyring`);
  }
  // With an empty folder for downloads, apt names every file that it needs.
  const wanted = await apt('-o', `Dir::Cache::archives=${home}/none`, 'install', '--print-uris', ...names);
  const packages: DebianPackage[] = [];
  for (const [, file = ''] of wanted.matchAll(/^'\S+' (\S+)/gm))
    packages.push(await unpack(join(home, 'archives', file)));
  return packages;
}

export function named(packages: readonly DebianPackage[], name: string | RegExp): DebianPackage {
  const found = packages.find((it) => (typeof name === 'string' ? it.name === name : name.test(it.name)));
  if (!found) throw new Refusal(`Debian ${SUITE} has no package ${String(name)}`, 'correct the recipe in images/');
  return found;
}
