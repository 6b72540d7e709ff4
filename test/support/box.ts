// The firmware in QEMU, booted from its disk image, between two hosts:
//
//   inside ------- eth1 [box] eth0 ------- outside, with a DHCP server
//   192.168.1.2   192.168.1.1  198.51.100.1   198.51.100.2
//
// QEMU runs in a namespace whose only links are those two, so nothing that the box sends goes further.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createConnection } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { stripVTControlCharacters } from 'node:util';
import { x86 } from '../../images/x86-64.ts';
import { flash, qemuCommand, type Machine } from '../../scripts/box/qemu.ts';
import { acrossReboots } from '../../scripts/box/reboots.ts';
import { outputsOf } from '../../scripts/image/build.ts';
import { onFat } from '../../scripts/image/disk.ts';
import { TEST_IMAGES } from '../../scripts/test/firmware-images.ts';
import { kill, type Running } from '../../src/kernel/namespace.ts';
import { run } from '../../src/kernel/program.ts';
import type { Host } from '../../src/lab/host.ts';
import { iperf, type FlowOptions } from '../../src/lab/iperf.ts';
import { connect, port, type Port } from '../../src/lab/link.ts';
import { Sandbox } from '../../src/lab/sandbox.ts';
import { explain } from '../../src/net/refusal.ts';
import { AGENT, until } from './gateway.ts';
import { dnsmasqOn } from './programs.ts';

export const ADDRESS = { inside: '192.168.1.1', outside: '198.51.100.1' };
/** For anything that takes a boot or two, on a busy machine. */
export const BOOT_SECONDS = 420;

/** After a question in vain, a box is left alone for twice as long as the question took, within these limits. */
const RESPITE_MS = { least: 1000, most: 10_000 };

export interface BoxOptions extends Partial<Omit<Machine, 'disk' | 'ports'>> {
  /** QEMU's devices for the two ports. */
  readonly models?: readonly string[];
  readonly image?: string;
}

interface Login {
  readonly user?: string;
  /** In place of the key. */
  readonly password?: string;
  readonly input?: string | Buffer;
}

/** A host on a cable to the tap device `tap`. */
async function cabled(sandbox: Sandbox, wires: Host, tap: string, subnet: string): Promise<Port> {
  const own = port(await sandbox.host(), 'eth0', { 4: subnet, 6: 'fd00:1::' }, 2);
  await connect(own, port(wires, `${tap}-end`, { 4: '192.0.2.', 6: 'fd00:2::' }, own.index % 250));
  await wires.batch('ip', [
    ['address', 'flush', 'dev', `${tap}-end`],
    ['tuntap', 'add', 'name', tap, 'mode', 'tap', 'vnet_hdr'],
    ['link', 'add', 'name', `${tap}-wire`, 'up', 'type', 'bridge'],
    ...[tap, `${tap}-end`].map((device) => ['link', 'set', 'dev', device, 'master', `${tap}-wire`, 'up']),
  ]);
  return own;
}

export class Box {
  /** All that the serial line has shown. */
  screen = '';
  /** For SSH, until the admin has the key. */
  password: string | undefined;
  readonly disk: string;
  private read = 0;
  private files = 0;
  private qemu: Running | undefined;
  private isOn = false;

  private constructor(
    readonly sandbox: Sandbox,
    private readonly wires: Host,
    readonly inside: Port,
    readonly outside: Port,
    public options: BoxOptions,
  ) {
    this.disk = this.path('disk');
  }

  /** Flashed and cabled, but not yet on. */
  static async make(t: { after(cleanUp: () => Promise<void>): void }, options: BoxOptions = {}) {
    const sandbox = new Sandbox({ agentBundle: AGENT });
    t.after(() => sandbox.close());
    const wires = await sandbox.host();
    const outside = await cabled(sandbox, wires, 'tap0', '198.51.100.');
    const inside = await cabled(sandbox, wires, 'tap1', '192.168.1.');
    await inside.host.run('ip', ['route', 'add', 'default', 'via', ADDRESS.inside]);
    await dnsmasqOn(outside.host, 'port=0', `dhcp-range=${ADDRESS.outside},${ADDRESS.outside}`, 'dhcp-authoritative');
    const box = new Box(sandbox, wires, inside, outside, options);
    await flash(options.image ?? outputsOf(options.board ?? x86, TEST_IMAGES.good).image, box.disk);
    await run('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-C', 'test', '-f', box.path('key')]);
    return box;
  }

  path(name: string) {
    return join(this.sandbox.directory, name);
  }

  write = (content: string | Buffer | object, mode = 0o600) => {
    const path = this.path(`file-${++this.files}`);
    writeFileSync(path, typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content), {
      mode,
    });
    return path;
  };

  get publicKey() {
    return readFileSync(this.path('key.pub'), 'utf8').trim();
  }

  /** An entry of `system.users` whom `ssh` logs in as. */
  get admin() {
    return { name: 'admin', role: 'admin', keys: [this.publicKey] };
  }

  /** While the box is off. */
  putOnFat(content: string | Buffer | object, name = 'weir.yaml') {
    return onFat(this.disk, 'mcopy', '-o', this.write(content), `::${name}`);
  }

  powerOn(...more: string[]) {
    const { models = [], ...options } = this.options;
    const ports = [0, 1].map((it) => ({ wire: `tap,ifname=tap${it},script=no,downscript=no`, model: models[it] }));
    const [qemu = '', ...args] = qemuCommand({ board: x86, ...options, disk: this.disk, ports });
    args.push('-serial', 'stdio', '-monitor', `unix:${this.path('monitor')},server=on,wait=off`, ...more);
    [this.read, this.isOn] = [this.screen.length, true];
    const show = (text: string) => {
      this.screen += text;
      if (process.env.WEIR_SHOW_CONSOLE) process.stderr.write(stripVTControlCharacters(text));
    };
    void acrossReboots((more) => {
      this.qemu = this.wires.start(qemu, [...args, ...more]);
      for (const stream of [this.qemu.child.stdout, this.qemu.child.stderr]) stream?.on('data', show);
      return this.qemu.done;
    })
      .catch((error) => show(String(error)))
      .finally(() => (this.isOn = false));
  }

  async pullPlug() {
    if (this.qemu) await kill(this.qemu);
    await until(() => !this.isOn);
  }

  /** By its power button. */
  async powerOff() {
    await this.monitor('system_powerdown');
    await this.waitFor(() => !this.isOn, 'the box to turn off');
  }

  /** A failure tells what the console last showed. */
  async waitFor<T>(condition: Parameters<typeof until<T>>[0], what: string) {
    try {
      return await until(condition, what, BOOT_SECONDS);
    } catch (error) {
      throw new Error(`${explain(error)}. The console:\n${stripVTControlCharacters(this.screen).slice(-3000)}`, {
        cause: error,
      });
    }
  }

  /** For a condition that starts programs in the box, and so takes its one processor from what is waited for. */
  waitGentlyFor<T>(condition: () => Promise<T | false>, what: string) {
    return this.waitFor(async () => {
      const began = performance.now();
      const value = await condition();
      const respite = Math.min(Math.max(2 * (performance.now() - began), RESPITE_MS.least), RESPITE_MS.most);
      if (value === false) await sleep(respite);
      return value;
    }, what);
  }

  /** Waits for text on the serial line, after what was last waited for. */
  async shows(pattern: RegExp) {
    const found = await this.waitFor(
      () => pattern.exec(this.screen.slice(this.read)) ?? (!this.isOn && assert.fail('QEMU has ended')),
      `the console to show ${pattern}`,
    );
    this.read += found.index + found[0].length;
    return found;
  }

  async answer(prompt: RegExp, line: string) {
    await this.shows(prompt);
    this.type(line);
  }

  type(line: string) {
    this.qemu?.child.stdin?.write(`${line}\r`);
  }

  /** Gives QEMU's monitor these commands. */
  async monitor(...commands: string[]) {
    const socket = createConnection(this.path('monitor'));
    socket.resume().end(commands.map((it) => `${it}\n`).join(''));
    await once(socket, 'close');
  }

  /** Types small letters on the keyboard, once the VGA screen shows `prompt`. */
  async answerOnScreen(prompt: RegExp, line: string) {
    const path = this.path('screen');
    const screen = async () => {
      await this.monitor(`pmemsave 0xb8000 4000 "${path}"`);
      return existsSync(path) ? Buffer.from(readFileSync(path).filter((_, at) => at % 2 === 0)).toString() : '';
    };
    await this.waitGentlyFor(async () => prompt.test(await screen()), `the screen to show ${prompt}`);
    await this.monitor(...[...line, 'ret'].map((key) => `sendkey ${key}`));
  }

  async setFirstPassword(password: string) {
    await this.answer(/Press Enter to set one/, '');
    await this.answer(/New password for admin: /, password);
    await this.answer(/Again: /, password);
    await this.shows(/The password is set/);
  }

  /** Waits for the next start of the system, and then until the service answers over SSH. Returns the slot. */
  async comesUp() {
    await this.shows(/\nWeir \d\S*\r/);
    await this.answers();
    return [...this.screen.matchAll(/from slot (\w)/g)].at(-1)?.[1];
  }

  async answers() {
    // With a flag, the command does not load the router shell.
    const isAnswered = async () => (await this.trySsh('show system --json')).status === 0;
    await this.waitGentlyFor(isAnswered, 'the service to answer over SSH');
  }

  /** Powers on a new box with a weir.yaml that has the admin, and these sections. */
  async provision(config: object = {}) {
    await this.putOnFat({ version: 1, system: { users: [this.admin] }, ...config });
    this.powerOn();
    await this.comesUp();
  }

  /** The host key is trusted at first sight, and must then stay. */
  startClient(program: string, args: readonly string[], { password = this.password, input = '' }: Login = {}) {
    const settings = [
      ...[`UserKnownHostsFile=${this.path('known-hosts')}`, 'StrictHostKeyChecking=accept-new', 'LogLevel=error'],
      ...[
        'IdentitiesOnly=yes',
        'IdentityAgent=none',
        'NumberOfPasswordPrompts=1',
        'ServerAliveInterval=60',
        'ConnectTimeout=60',
        // The post-quantum exchanges are slow to emulate.
        'KexAlgorithms=curve25519-sha256',
      ],
      ...(password ? ['PubkeyAuthentication=no'] : [`IdentityFile=${this.path('key')}`, 'BatchMode=yes']),
    ];
    const askpass = this.write('#!/bin/sh\necho "$PASSWORD"\n', 0o700);
    const env = { SSH_ASKPASS: askpass, SSH_ASKPASS_REQUIRE: 'force', PASSWORD: password ?? '' };
    const client = this.inside.host.start(
      program,
      ['-F', 'none', ...settings.flatMap((it) => ['-o', it]), ...args],
      env,
    );
    // A refusal may come before all is read.
    client.child.stdin?.on('error', () => undefined).end(input);
    return client;
  }

  startSsh(command: string, login: Login = {}) {
    return this.startClient('ssh', ['-T', `${login.user ?? 'admin'}@${ADDRESS.inside}`, command], login);
  }

  /** Whatever its exit status. */
  trySsh(command: string, login: Login = {}) {
    return this.startSsh(command, login).done;
  }

  async ssh(command: string, login: Login = {}) {
    const { status, stdout, stderr } = await this.trySsh(command, login);
    assert.equal(status, 0, `ssh ${command}: ${stderr}`);
    return stdout;
  }

  async json(command: string, login: Login = {}) {
    return JSON.parse(await this.ssh(`${command} --json`, login));
  }

  /** Runs a script in the system shell. */
  asRoot(script: string) {
    return this.ssh('system shell', { input: `${script}\n` });
  }

  async forwards() {
    return (await this.inside.host.attempt('ping', ['-c', '1', '-W', '1', this.outside.address[4]])).status === 0;
  }

  /** The rate of TCP through the box in Mbit/s, once the outside port has its lease. */
  async rate(options: Partial<FlowOptions> = {}) {
    await this.waitFor(() => this.forwards(), 'the outside to answer');
    return (await iperf(this.inside, this.outside, { seconds: 3, omitSeconds: 1, ...options })).rate / 1e6;
  }
}
