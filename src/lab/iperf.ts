// Bulk TCP and UDP flows, by iperf3.
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { kill, type Running } from '../kernel/namespace.ts';
import type { Finished } from '../kernel/program.ts';
import type { Family } from '../net/address.ts';
import type { BitsPerSecond } from '../net/rate.ts';
import { Refusal } from '../net/refusal.ts';
import { ETHERNET, FULL_FRAME_BYTES, IPV4, IPV6, TCP, UDP } from '../kernel/headers.ts';
import { familyOfText, type Port } from './link.ts';
import { PATIENCE_SECONDS, until } from './until.ts';

const TCP_TIMESTAMP_BYTES = 12;
/** iperf3 counts whole blocks, and its usual 128 KB would be many seconds of a slow class. */
const BLOCK_BYTES = { tcp: 8192, udp: 1200 };
/** The columns of /proc/net/tcp. */
const SOCKET_ROW = { state: 3, inode: 9, listening: '0A' };

export interface FlowOptions {
  /** How long to measure, after `omitSeconds` that are sent but not counted. */
  readonly seconds: number;
  readonly omitSeconds?: number;
  /** The length of each entry of `intervals`; 0.5 unless given. */
  readonly intervalSeconds?: number;
  /** The client always opens the connection; with `reverse` the server sends the data. */
  readonly reverse?: boolean;
  /** The server's port, a fresh one from 5201 up unless given, and the port of the client's first stream. */
  readonly port?: number | undefined;
  readonly sourcePort?: number | undefined;
  /** The client's and the server's address; the hosts' own in `family` unless given. */
  readonly source?: string;
  readonly destination?: string;
  readonly family?: Family;
  /** UDP needs `rate`, and still opens a TCP connection to the same port to control the test. */
  readonly protocol?: 'tcp' | 'udp';
  /** The payload rate of each stream; for TCP, as fast as possible unless given. */
  readonly rate?: BitsPerSecond | undefined;
  readonly parallel?: number;
  /** cubic unless given. */
  readonly congestion?: string;
  readonly tos?: number;
  /** The size of a write, which for UDP is the payload of a datagram. */
  readonly blockBytes?: number;
  /** Further arguments for the client. */
  readonly args?: readonly string[];
}

/** All as the receiver saw it. */
export interface FlowResult {
  /** Payload, without the omitted seconds. */
  readonly goodput: BitsPerSecond;
  /** The same as Ethernet frames, which is what a class's rate counts. For TCP it assumes full segments. */
  readonly rate: BitsPerSecond;
  /** Frame rates from the very start. */
  readonly intervals: readonly { readonly start: number; readonly end: number; readonly rate: BitsPerSecond }[];
  /** The share of UDP datagrams that were lost. */
  readonly loss: number;
  /** iperf3's own reports. */
  readonly client: Report;
  readonly server: Report;
}

export interface Report {
  readonly error?: string;
  readonly intervals: readonly {
    readonly sum: { readonly start: number; readonly end: number; readonly bytes: number };
  }[];
  readonly end: { readonly sum?: { readonly lost_percent?: number } };
}

let lastPort = 5200;

function isListening(pid: number | undefined, family: Family): boolean {
  try {
    const open = readdirSync(`/proc/${pid ?? 0}/fd`).map((fd) => readlinkSync(`/proc/${pid ?? 0}/fd/${fd}`));
    return readFileSync(`/proc/${pid ?? 0}/net/${family === 4 ? 'tcp' : 'tcp6'}`, 'utf8')
      .split('\n')
      .map((line) => line.trim().split(/\s+/))
      .some(
        (row) =>
          row[SOCKET_ROW.state] === SOCKET_ROW.listening && open.includes(`socket:[${row[SOCKET_ROW.inode] ?? ''}]`),
      );
  } catch {
    // A starting process opens and closes files as they are being read.
    return false;
  }
}

function reportOf({ stdout, stderr }: Finished): Report {
  // Warnings may come before the report, and a failed run may print a second one.
  const json = /^\{$.*?^\}$/ms.exec(stdout)?.[0];
  const report = json === undefined ? undefined : (JSON.parse(json) as Report);
  if (report !== undefined && report.error === undefined) return report;
  throw new Refusal(`iperf3 failed: ${report?.error ?? (stderr.trim() || 'it did not finish')}`);
}

function clientArguments(options: FlowOptions): string[] {
  const { protocol = 'tcp', congestion = 'cubic', blockBytes = BLOCK_BYTES[protocol] } = options;
  const given = (flag: string, value: number | undefined): string[] =>
    value === undefined ? [] : [flag, String(Math.ceil(value))];
  return [
    ...given('--time', options.seconds + (options.omitSeconds ?? 0)),
    ...given('--length', blockBytes),
    ...given('--cport', options.sourcePort),
    ...given('--bitrate', options.rate),
    ...given('--parallel', options.parallel),
    ...given('--tos', options.tos),
    ...given('--connect-timeout', PATIENCE_SECONDS * 1000),
    ...(protocol === 'udp' ? ['--udp'] : ['--congestion', congestion]),
    ...(options.reverse === true ? ['--reverse'] : []),
    ...(options.args ?? []),
  ];
}

function frameBytesPerPayloadByte({ protocol, blockBytes = BLOCK_BYTES.udp }: FlowOptions, family: Family): number {
  const below = ETHERNET.size + (family === 4 ? IPV4 : IPV6).size;
  if (protocol === 'udp') return (below + UDP.size + blockBytes) / blockBytes;
  return FULL_FRAME_BYTES / (FULL_FRAME_BYTES - below - TCP.size - TCP_TIMESTAMP_BYTES);
}

function resultOf(client: Report, server: Report, options: FlowOptions, family: Family): FlowResult {
  const { seconds, omitSeconds = 0, reverse = false } = options;
  const receiver = reverse ? client : server;
  const framing = frameBytesPerPayloadByte(options, family);
  const sums = receiver.intervals.map(({ sum }) => sum).filter(({ start, end }) => end > start);
  const counted = sums.filter(
    ({ start, end }) => (start + end) / 2 > omitSeconds && (start + end) / 2 < omitSeconds + seconds,
  );
  const duration = counted.reduce((total, { start, end }) => total + end - start, 0);
  const goodput = duration === 0 ? 0 : counted.reduce((total, { bytes }) => total + 8 * bytes, 0) / duration;
  const intervals = sums.map(({ start, end, bytes }) => ({ start, end, rate: (8 * bytes * framing) / (end - start) }));
  return {
    goodput,
    rate: goodput * framing,
    intervals,
    loss: (receiver.end.sum?.lost_percent ?? 0) / 100,
    client,
    server,
  };
}

/** A flow whose server is listening. */
export interface ReadyFlow {
  /** Starts the client and waits for the end. */
  run(): Promise<FlowResult>;
}

/** Starts the server only, so that many flows can then begin together. */
export async function prepareFlow(client: Port, server: Port, options: FlowOptions): Promise<ReadyFlow> {
  const family = options.family ?? familyOfText(options.source ?? options.destination ?? client.address[4]);
  const { source = client.address[family], destination = server.address[family], port = ++lastPort } = options;
  const shared = ['--json', '--port', String(port), '--interval', String(options.intervalSeconds ?? 0.5)];
  const listener = server.host.start('iperf3', ['--server', '--one-off', '--bind', destination, ...shared]);
  await until(async () => {
    const { exitCode, signalCode, pid } = listener.child;
    if (exitCode !== null || signalCode !== null) reportOf(await listener.done);
    return isListening(pid, family);
  }, `iperf3 to listen on port ${port}`);
  return {
    async run() {
      const args = ['--client', destination, '--bind', source, ...shared, ...clientArguments(options)];
      const both: Running[] = [listener];
      const limitSeconds = options.seconds + (options.omitSeconds ?? 0) + PATIENCE_SECONDS;
      const timer = setTimeout(() => void Promise.all(both.map(kill)), limitSeconds * 1000);
      try {
        const sender = client.host.start('iperf3', args);
        both.push(sender);
        return resultOf(reportOf(await sender.done), reportOf(await listener.done), options, family);
      } finally {
        clearTimeout(timer);
        await Promise.all(both.map(kill));
      }
    },
  };
}

/** Runs one flow from start to end. */
export async function iperf(client: Port, server: Port, options: FlowOptions): Promise<FlowResult> {
  return (await prepareFlow(client, server, options)).run();
}
