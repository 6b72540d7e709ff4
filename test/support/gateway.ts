// A gateway between two hosts, with Weir running on it:
//
//   inside ------------- lan0 [gateway] wan0 ---- (modem) ---- outside
//   192.168.1.2   192.168.1.1           198.51.100.1           198.51.100.2
//   fd00:1::2       fd00:1::1           2001:db8::1            2001:db8::2
//
// It runs what is in dist/, so build first.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { call as ask } from '../../src/cli/client.ts';
import type { Finished } from '../../src/kernel/program.ts';
import type { Crafted } from '../../src/lab/craft.ts';
import { GatewayService } from '../../src/lab/gateway-service.ts';
import { iperf, type FlowOptions, type FlowResult } from '../../src/lab/iperf.ts';
import { Sandbox } from '../../src/lab/sandbox.ts';
import { buildTopology, type Topology, type TopologyOptions } from '../../src/lab/topology.ts';
import { voice, type VoiceOptions, type VoiceResult } from '../../src/lab/voice.ts';
import { parseAddress, type Family } from '../../src/net/address.ts';
import { parseNumber } from '../../src/net/numbers.ts';
import { PROTOCOL, PROTOCOLS_WITH_PORTS } from '../../src/net/header-fields.ts';
import { contains } from '../../src/net/ranges.ts';
import type { Direction } from '../../src/pipeline/model.ts';
import type { ClassReport as ClassRow } from '../../src/service/protocol.ts';

export type { Crafted } from '../../src/lab/craft.ts';
export type { Decoded } from '../../src/lab/decode.ts';
export type { ClassRow };
export { iperf, prepareFlow } from '../../src/lab/iperf.ts';
export { capture, flood, framesFrom, send } from '../../src/lab/raw-traffic.ts';
export { addAddresses, steer } from '../../src/lab/topology.ts';
export { until } from '../../src/lab/until.ts';
export { call, voice } from '../../src/lab/voice.ts';

/** The built command. */
export const WEIR = fileURLToPath(new URL('../../dist/weir.cjs', import.meta.url));
export const AGENT = fileURLToPath(new URL('../../dist/lab-agent.cjs', import.meta.url));

/** A file's text, or an object to be written as JSON. */
export type Config = string | object;

export interface GatewayOptions extends TopologyOptions {
  /** Starts the service with this configuration. Without it no service runs until `start`. */
  readonly config?: Config;
  /** Uses a user namespace even as root. */
  readonly userNamespace?: boolean;
}

/** `gateway`, `inside.host` and `outside.host` each `run`, `attempt` and `start` any program in their namespace. */
export interface Gateway extends Topology {
  /** The service's `log`, `pid` and `stateDir`; `json(...args)` runs a command and parses what it prints. */
  readonly service: GatewayService;
  /** Has the temporary `directory`, and makes further hosts. */
  readonly sandbox: Sandbox;
  /** Writes a configuration to a new file and returns its path. */
  write(config: Config): string;
  /** Runs `weir` on the gateway, whatever its exit status. */
  weir(...args: string[]): Promise<Finished>;
  /** Runs `weir apply`, and throws if it is refused. */
  apply(config: Config): Promise<Finished>;
  /** What `weir show classes --json` prints, straight from the control socket. */
  classes(): Promise<ClassRow[]>;
  /** The one row with this name, among those that `where` allows. */
  class(name: string, where?: { interface?: string; direction?: Direction }): Promise<ClassRow>;
  /** Starts the service, with a configuration or from its last commit, and waits until it is ready. */
  start(config?: Config): Promise<void>;
  /** Ends the service with SIGTERM. */
  stop(): Promise<Finished>;
  /** Ends the service with SIGKILL. */
  kill(): Promise<Finished>;
  /** An iperf3 flow from the inside to the outside. */
  upload(options: FlowOptions): Promise<FlowResult>;
  /** An iperf3 flow that the inside opens and the outside sends; `source` is still the inside address. */
  download(options: FlowOptions): Promise<FlowResult>;
  /** A voice stream from the inside to the outside. */
  voice(options: VoiceOptions): Promise<VoiceResult>;
  /** Removes everything. A test's context does this by itself. */
  close(): Promise<void>;
}

/** Tests poll these two reports, and the control socket gives them without the start of a Node for each. */
class DirectService extends GatewayService {
  override async classes() {
    return (await ask({ stateDir: this.stateDir }, 'classes', null)).classes;
  }

  override system() {
    return ask({ stateDir: this.stateDir }, 'system', null);
  }
}

/** Builds the network. Without a test's context, the caller must `close` it. */
export async function gateway(
  t: { after(cleanUp: () => Promise<void>): void } | undefined,
  options: GatewayOptions = {},
): Promise<Gateway> {
  const sandbox = new Sandbox({ agentBundle: AGENT, userNamespace: options.userNamespace });
  t?.after(() => sandbox.close());
  try {
    const built = assemble(sandbox, await buildTopology(sandbox, options));
    if (options.config !== undefined) await built.start(options.config);
    return built;
  } catch (error) {
    await sandbox.close();
    throw error;
  }
}

function assemble(sandbox: Sandbox, topology: Topology): Gateway {
  const { inside, outside } = topology;
  const service = new DirectService(topology.gateway, WEIR, join(sandbox.directory, 'state'));
  let files = 0;
  const write = (config: Config): string => {
    const path = join(sandbox.directory, `config-${++files}.yaml`);
    writeFileSync(path, typeof config === 'string' ? config : JSON.stringify(config));
    return path;
  };
  return {
    ...topology,
    service,
    sandbox,
    write,
    weir: (...args) => service.weir(...args),
    async apply(config) {
      const result = await service.weir('apply', write(config));
      assert.equal(result.status, 0, `weir apply failed: ${result.stderr}`);
      return result;
    },
    classes: () => service.classes(),
    async class(name, where = {}) {
      const wanted = Object.entries({ ...where, name });
      const [row, ...others] = (await service.classes()).filter((it) =>
        wanted.every(([key, value]) => it[key as keyof ClassRow] === value),
      );
      assert.ok(row && others.length === 0, `there is not exactly one class ${name}`);
      return row;
    },
    start: (config) => service.start(...(config === undefined ? [] : ['--config', write(config)])),
    stop: () => service.stop(),
    kill: () => service.stop('SIGKILL'),
    upload: (options) => iperf(inside, outside, options),
    download: (options) => iperf(inside, outside, { ...options, reverse: true }),
    voice: (options) => voice(inside, outside, options),
    close: () => sandbox.close(),
  };
}

/** For a long series of commits: `gw.apply` without the start of a Node for each. Returns what it would warn of. */
export async function applyDirectly({ service }: Gateway, config: object) {
  const base64 = Buffer.from(JSON.stringify(config)).toString('base64');
  const result = await ask({ stateDir: service.stateDir }, 'apply', {
    file: 'config.yaml',
    base64,
    author: 'test',
    source: 'file',
  });
  assert.ok(result.accepted, `the configuration is refused: ${JSON.stringify(result.diagnostics)}`);
  return [...result.diagnostics, ...result.warnings];
}

/** A crafted packet with its addresses, and perhaps its protocol, as text. */
export interface PacketFields extends Partial<Omit<Crafted, 'src' | 'dst' | 'protocol'>> {
  readonly src?: string;
  readonly dst?: string;
  readonly protocol?: string | number;
  /** The family of the addresses that are not given. */
  readonly family?: Family;
}

const INSIDE = { 4: '192.168.1.2', 6: 'fd00:1::2' };
/** No host has these, so nothing answers; packets for them still reach the outside host's interface. */
const BEYOND = { 4: '203.0.113.9', 6: '2001:db8:9::9' };
const SILENT_INSIDE = { 4: '192.168.1.9', 6: 'fd00:1::9' };

function packetBetween(from: typeof INSIDE, to: typeof INSIDE, { family, src, dst, ...fields }: PacketFields): Crafted {
  const chosen = family ?? ((src ?? dst)?.includes(':') ? 6 : 4);
  const protocol = parseNumber(PROTOCOL, String(fields.protocol ?? 'udp'));
  const ports = contains(PROTOCOLS_WITH_PORTS, BigInt(protocol)) ? { srcPort: 40000, dstPort: 9 } : {};
  return {
    tos: 0,
    ...ports,
    ...fields,
    protocol,
    src: parseAddress(src ?? from[chosen]),
    dst: parseAddress(dst ?? to[chosen]),
  };
}

/** A packet to `send(gw.inside, ...)`: UDP from 192.168.1.2:40000 to 203.0.113.9:9 unless told otherwise. */
export function outbound(fields: PacketFields = {}): Crafted {
  return packetBetween(INSIDE, BEYOND, fields);
}

/** A packet to `send(gw.outside, ...)`: UDP from 203.0.113.9:40000 to 192.168.1.9:9 unless told otherwise. */
export function inbound(fields: PacketFields = {}): Crafted {
  return packetBetween(BEYOND, SILENT_INSIDE, fields);
}

/** Asserts that `actual` is within a share of `expected`: 0.1 allows a tenth either way. */
export function assertNear(actual: number, expected: number, tolerance: number, what = 'the value'): void {
  const message = `${what} is ${actual}, not within ${tolerance * 100}% of ${expected}`;
  assert.ok(Math.abs(actual - expected) <= Math.abs(expected) * tolerance, message);
}
