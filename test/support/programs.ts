// Clients and servers for the gateway's own programs to talk to. All of them run in the test's namespaces.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { call } from '../../src/cli/client.ts';
import type { Host } from '../../src/lab/host.ts';
import type { ProgramReport } from '../../src/service/protocol.ts';
import { until, type Gateway } from './gateway.ts';

/** Starts a program, and waits until it has printed `greeting`. */
export async function background(host: Host, program: string, args: readonly string[], greeting: string) {
  const { child, done } = host.start(program, args);
  let printed = '';
  for (const stream of [child.stdout, child.stderr]) stream?.on('data', (text: string) => (printed += text));
  await until(() => {
    if (child.exitCode !== null) throw new Error(`${program} ended: ${printed}`);
    return printed.includes(greeting);
  }, `${program} to print ${greeting}`);
  return {
    printed: () => printed,
    async stop() {
      child.kill();
      await done;
    },
  };
}

/** A dnsmasq that knows only what `settings` tell it, and asks nobody. */
export function dnsmasqOn(host: Host, ...settings: string[]) {
  const alone = ['no-daemon', 'conf-file=/dev/null', 'no-resolv', 'no-hosts', 'leasefile-ro', 'no-ping'];
  return background(
    host,
    'dnsmasq',
    [...alone, ...settings].map((it) => `--${it}`),
    'started',
  );
}

export function prefixServerOn(host: Host, device: string) {
  const script = fileURLToPath(new URL('prefix-server.mjs', import.meta.url));
  return background(host, process.execPath, [script, device], 'listening');
}

const PRIVATELY = `mount -n --bind "$0" /etc/passwd && mount -nt tmpfs none /run && mount -nt tmpfs none /var/lib/dhcpcd && exec "$@"`;

/** Runs dhcpcd on a host's eth0 until it has been given something, and returns what its hooks would be told. */
export async function askNetwork(gw: Pick<Gateway, 'write'>, host: Host, family: 4 | 6, ...settings: string[]) {
  const config = gw.write(['nodev', 'nodelay', 'noarp', 'noipv4ll', 'persistent', ...settings, ''].join('\n'));
  const options = 'domain_name_servers,domain_name,host_name';
  const dhcpcd = ['dhcpcd', `-${family}`, '-B', '-f', config, '-o', options, '-c', '/usr/bin/env', 'eth0'];
  const passwd = gw.write('root:x:0:0::/:/bin/sh\n');
  const sign = family === 4 ? 'reason=BOUND' : 'nd1_addr1=';
  const client = await background(host, 'unshare', ['--mount', 'sh', '-c', PRIVATELY, passwd, ...dhcpcd], sign);
  await client.stop();
  const told = [...client.printed().matchAll(/^(?:new|nd1)_(\w+)=(.*)$/gm)];
  return Object.fromEntries(told.map(([, name, value]) => [name, value]));
}

const RESOLVE = `const resolver = new dns.promises.Resolver({ timeout: 1000, tries: 1 });
resolver.setServers([process.argv[1]]);
resolver.resolve4(process.argv[2]).then(([address]) => address, ({ code }) => code).then(console.log);`;

/** The address, or the code of the error. */
export async function resolve(host: Host, server: string, name: string): Promise<string> {
  return (await host.run(process.execPath, ['-e', RESOLVE, server, name])).trim();
}

/** The global addresses of an interface, with their prefix lengths. */
export async function addressesOf(host: Host, device: string): Promise<string[]> {
  const { stdout } = await host.attempt('ip', ['-oneline', 'address', 'show', 'dev', device, 'scope', 'global']);
  return [...stdout.matchAll(/ inet6? (\S+)/g)].map(([, address = '']) => address);
}

export const hasAddress = (host: Host, device: string, like: RegExp) =>
  until(async () => (await addressesOf(host, device)).find((it) => like.test(it)), `${like} on ${device}`);

export const leasesOf = (gw: Gateway) => call({ stateDir: gw.service.stateDir }, 'leases', null);

/** By titles such as `dnsmasq`, `dhcpcd wan0` and `dhcpcd wan0 6`. */
export async function programsOf(gw: Gateway): Promise<Record<string, ProgramReport>> {
  const { programs } = await gw.service.system();
  const title = (it: ProgramReport) => [it.program, it.interface, it.family === 6 && 6].filter(Boolean).join(' ');
  return Object.fromEntries(programs.map((it) => [title(it), it]));
}

export const pidsOf = async (gw: Gateway) =>
  Object.fromEntries(Object.entries(await programsOf(gw)).map(([title, { pid }]) => [title, pid as number]));

export function isRunning(pid: number): boolean {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

/** Kills the service alone. What it leaves running ends with the test. */
export async function crash(t: { after(cleanUp: () => void): void }, gw: Gateway): Promise<void> {
  const group = gw.service.pid as number;
  t.after(() => {
    try {
      process.kill(-group, 'SIGKILL');
    } catch {
      // They have all been stopped.
    }
  });
  await gw.kill();
}
