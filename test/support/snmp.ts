// net-snmp's tools as a manager. They read none of the machine's settings or modules.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { debianProgram } from '../../scripts/image/debian-program.ts';
import type { Config } from '../../src/config/schema.ts';
import { run } from '../../src/kernel/program.ts';
import type { Host } from '../../src/lab/host.ts';
import type { SnmpReport } from '../../src/service/protocol.ts';
import { gateway, until, WEIR, type Gateway, type GatewayOptions } from './gateway.ts';
import { background } from './programs.ts';

export const NOC = {
  name: 'noc',
  access: 'read-write',
  auth: 'sha256',
  'auth-password': 'first secret',
  privacy: 'aes',
  'privacy-password': 'second secret',
};
export const SNMP = {
  communities: [{ name: 'reader' }, { name: 'writer', access: 'read-write', from: ['192.168.1.2', '127.0.0.1'] }],
  users: [NOC],
};

export const community = (name: string, version = '2c') => [`-v${version}`, '-c', name];

export function user({ name, auth, 'auth-password': signing, privacy, 'privacy-password': hiding }: typeof NOC) {
  const spelled = (protocol = '') =>
    protocol
      .toUpperCase()
      .replace('SHA1', 'SHA')
      .replace(/(?=\d{3})/, '-');
  const level = privacy ? ['authPriv', '-x', spelled(privacy), '-X', hiding] : ['authNoPriv'];
  return ['-v3', '-u', name, '-a', spelled(auth), '-A', signing, '-l', ...level];
}

/** A class's index. */
export const indexOf = (ifIndex: string | number, name: string) =>
  [ifIndex, Buffer.byteLength(name), ...Buffer.from(name)].join('.');

export type Values = Record<string, string | number>;

export class Manager {
  constructor(
    readonly host: Host,
    readonly folder: string,
    readonly login = community('writer'),
    readonly agent = '192.168.1.1',
  ) {}

  static async make(host: Host, directory: string) {
    const folder = join(directory, 'mibs');
    await run(process.execPath, [WEIR, 'mibs', 'export', folder]);
    return new Manager(host, folder);
  }

  as(login: string[], agent = this.agent, host = this.host) {
    return new Manager(host, this.folder, login, agent);
  }

  /** The arguments of `env`. */
  get environment() {
    return [
      `MIBDIRS=${this.folder}`,
      'MIBS=ALL',
      `SNMPCONFPATH=${this.folder}/.none`,
      `SNMP_PERSISTENT_DIR=${this.folder}/.state`,
    ];
  }

  attempt(tool: string, options: string[], ...args: string[]) {
    return this.host.attempt('env', [
      ...this.environment,
      tool,
      '-t20',
      '-r0',
      ...this.login,
      ...options,
      this.agent,
      ...args,
    ]);
  }

  async run(tool: string, options: string[], ...args: string[]) {
    const { status, stdout, stderr } = await this.attempt(tool, options, ...args);
    assert.equal(status, 0, `${tool} ${args.join(' ')}: ${stderr}`);
    return stdout.replace(/\n$/, '').split('\n');
  }

  /** The values, as text. */
  get(...names: string[]) {
    return this.run('snmpget', ['-OqvUt'], ...names);
  }

  async number(name: string) {
    return Number((await this.get(name))[0]);
  }

  /** By each instance's name, with its index in numbers. */
  async walk(name: string): Promise<Record<string, string>> {
    const lines = await this.run(this.login.includes('-v1') ? 'snmpwalk' : 'snmpbulkwalk', ['-OQsbUt'], name);
    const pairs = lines
      .filter((it) => it.includes(' = ') && !/No more var|No Such/.test(it))
      .map((it) => it.split(/ = (.*)/));
    return Object.fromEntries(pairs);
  }

  /** Returns `noError`, or the status and the name that it blames. `T:VALUE` is sent unchecked, as snmpset's type T. */
  async trySet(values: Values) {
    const parts = Object.entries(values).map(([name, value]) => [
      name,
      ...(/^(\w):(.*)/.exec(`${value}`)?.slice(1) ?? ['=', `${value}`]),
    ]);
    const options = ['-Osb', ...(parts.some(([, type]) => type !== '=') ? ['-Ir'] : []), '-Ih'];
    const { status, stderr } = await this.attempt('snmpset', options, ...parts.flat());
    if (status === 0) return 'noError';
    const [reason, name] = [/Reason: \(?(\w+)/.exec(stderr), /Failed object: (\w+)/.exec(stderr)];
    assert.ok(reason, stderr);
    return [reason[1], ...(name ? [name[1]] : [])].join(' at ');
  }

  async set(values: Values) {
    assert.equal(await this.trySet(values), 'noError', JSON.stringify(values));
  }

  async ifIndex(name: string) {
    const [instance = ''] =
      Object.entries(await this.walk('ifName')).find(([, it]) => it === name) ?? assert.fail(name);
    return instance.slice('ifName.'.length);
  }

  /** Reads and writes the columns of one class, named without `xtmClass`. */
  async row(name: string, device = 'wan0') {
    const index = indexOf(await this.ifIndex(device), name);
    const named = (values: Values) =>
      Object.fromEntries(Object.entries(values).map(([column, it]) => [`xtmClass${column}.${index}`, it]));
    return {
      index,
      named,
      get: (...columns: string[]) => this.get(...columns.map((it) => `xtmClass${it}.${index}`)),
      number: (column: string) => this.number(`xtmClass${column}.${index}`),
      set: (values: Values) => this.set(named(values)),
      trySet: (values: Values) => this.trySet(named(values)),
    };
  }

  /** Starts snmptrapd on this manager's host, with these lines as its settings. */
  async listen(gw: Pick<Gateway, 'write'>, settings: string[], endpoints = 'udp:162,udp6:162') {
    const snmptrapd = await (trapReceiver ??= debianProgram('snmptrapd', 'usr/sbin/snmptrapd'));
    const options = [
      '-f',
      '-C',
      '-c',
      gw.write(`${settings.join('\n')}\n`),
      '-Lo',
      '-n',
      '-X',
      '-OQsbt',
      '-F',
      '%P %W %v\n',
    ];
    const receiver = await background(
      this.host,
      'env',
      [...this.environment, ...snmptrapd, ...options, endpoints],
      'NET-SNMP version',
    );
    const heard = (pattern: RegExp) =>
      receiver
        .printed()
        .split('\n')
        .filter((it) => pattern.test(it));
    const hears = (pattern: RegExp) =>
      until(() => heard(pattern)[0], `${pattern}`).catch(() => assert.fail(`no ${pattern} in ${receiver.printed()}`));
    return { ...receiver, heard, hears };
  }
}

let trapReceiver: Promise<string[]> | undefined;

/** A gateway with the agent on, and a manager on the inside host that may write. */
export async function managed(t: Parameters<typeof gateway>[0], config: object = {}, options: GatewayOptions = {}) {
  const whole = { version: 1, snmp: SNMP, ...config };
  const gw = await gateway(t, { ...options, config: whole });
  return { gw, config: whole, nms: await Manager.make(gw.inside.host, gw.sandbox.directory) };
}

export const snmpReport = async (gw: Gateway) => (await gw.service.json('show', 'snmp')) as SnmpReport;
export const revisionOf = async (gw: Gateway) => (await gw.service.system()).revision;
export const classIn = async (gw: Gateway, name: string) =>
  ((await gw.service.json('show', 'config')) as Config).cbq?.wan0?.classes?.find((it) => it.name === name);
