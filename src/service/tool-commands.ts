// From a client's request to the arguments of ping, traceroute or tcpdump. Nothing in a request is trusted.
import * as z from 'zod';
import { readHost } from '../config/system.ts';
import { formatAddress, parseAddress } from '../net/address.ts';
import { parseDuration } from '../net/duration.ts';
import { DSCP } from '../net/header-fields.ts';
import { numberKind, parseNumber } from '../net/numbers.ts';
import { Refusal } from '../net/refusal.ts';
import { didYouMean, isPrintable, quote } from '../net/text.ts';
import { TOOL_NUMBERS, type ToolRequest } from './protocol.ts';

export interface ToolCommand {
  readonly program: string;
  readonly args: readonly string[];
  readonly seconds: number;
  /** The most that is passed on of what it writes. */
  readonly bytes: number;
  readonly writes: 'text' | 'pcap';
  /** What its exit statuses mean, where that is more than a failure. */
  readonly failures?: Readonly<Record<number, string>>;
}

const word = z.string().optional();
const flag = z.boolean().optional();
const probe = { target: z.string(), interface: word, source: word, ipv4: flag, ipv6: flag };

const requestSchema = z.discriminatedUnion('tool', [
  z.strictObject({
    tool: z.literal('ping'),
    ...probe,
    ...{ count: word, interval: word, size: word, dscp: word, 'do-not-fragment': flag },
  }),
  z.strictObject({ tool: z.literal('traceroute'), ...probe, hops: word, icmp: flag }),
  z.strictObject({
    tool: z.literal('capture'),
    target: z.string(),
    ...{ count: word, time: word, size: word, snap: word, filter: word, pcap: flag },
  }),
]) satisfies z.ZodType<ToolRequest>;

type RequestOf<Tool> = Extract<z.output<typeof requestSchema>, { tool: Tool }>;

const MAX_SECONDS = 3600;
const MAX_TEXT_BYTES = 1e6;
const MAX_FILTER_CHARACTERS = 1000;
const LEAST_INTERVAL_SECONDS = 0.2;
const REPLY_SECONDS = 2;
/** For looking a name up. */
const START_SECONDS = 30;
const PROBES_PER_HOP = 3;

function numberOf(which: keyof typeof TOOL_NUMBERS, written: string | undefined): number {
  const { what, min, max, usual } = TOOL_NUMBERS[which];
  return written === undefined ? usual : parseNumber(numberKind(what, min, max), written);
}

/** A bare number is seconds, as it is for the programs themselves. */
function secondsOf(what: string, written: string, least: number): number {
  const seconds = parseDuration(/^[\d.]+$/.test(written) ? `${written}s` : written);
  if (seconds >= least && seconds <= MAX_SECONDS) return seconds;
  throw new Refusal(`the ${what} ${quote(written)} is out of range`, `use ${least}s to 1h`);
}

function known(device: string, interfaces: readonly string[]): string {
  if (interfaces.includes(device)) return device;
  throw new Refusal(`there is no interface ${quote(device)}`, didYouMean(device, interfaces));
}

/** What ping and traceroute share. Only the letters for the interface and the source differ. */
function aim(
  request: RequestOf<'ping' | 'traceroute'>,
  interfaces: readonly string[],
  letters: { readonly interface: string; readonly source: string },
): string[] {
  if (request.ipv4 && request.ipv6) throw new Refusal('give ipv4 or ipv6, not both');
  return [
    ...(request.ipv4 ? ['-4'] : request.ipv6 ? ['-6'] : []),
    ...(request.interface === undefined ? [] : [letters.interface, known(request.interface, interfaces)]),
    ...(request.source === undefined ? [] : [letters.source, formatAddress(parseAddress(request.source))]),
    ...['-n', '--', readHost(request.target)],
  ];
}

function ping(request: RequestOf<'ping'>, interfaces: readonly string[]): ToolCommand {
  const count = numberOf('echoes', request.count);
  const interval = secondsOf('interval', request.interval ?? '1', LEAST_INTERVAL_SECONDS);
  const args = [
    ...['-O', '-c', count, '-i', interval, '-W', REPLY_SECONDS, '-s', numberOf('echoBytes', request.size)],
    ...(request.dscp === undefined ? [] : ['-Q', parseNumber(DSCP, request.dscp) << 2]),
    ...(request['do-not-fragment'] ? ['-M', 'do'] : []),
    ...aim(request, interfaces, { interface: '-I', source: '-I' }),
  ].map(String);
  const seconds = Math.min(count * interval, MAX_SECONDS) + START_SECONDS;
  const failures = { 1: `${request.target} did not answer` };
  return { program: 'ping', args, seconds, bytes: MAX_TEXT_BYTES, writes: 'text', failures };
}

function traceroute(request: RequestOf<'traceroute'>, interfaces: readonly string[]): ToolCommand {
  const hops = numberOf('hops', request.hops);
  const args = [
    ...['-m', hops, '-q', PROBES_PER_HOP, '-w', REPLY_SECONDS],
    ...(request.icmp ? ['-I'] : []),
    ...aim(request, interfaces, { interface: '-i', source: '-s' }),
  ].map(String);
  const seconds = hops * REPLY_SECONDS + START_SECONDS;
  return { program: 'traceroute', args, seconds, bytes: MAX_TEXT_BYTES, writes: 'text' };
}

function capture(request: RequestOf<'capture'>, interfaces: readonly string[]): ToolCommand {
  const { filter = '' } = request;
  if (filter.length > MAX_FILTER_CHARACTERS || !isPrintable(filter)) {
    throw new Refusal(`the filter must be at most ${MAX_FILTER_CHARACTERS} printable characters`);
  }
  const args = [
    ...['-i', known(request.target, [...interfaces, 'any']), '-c', numberOf('packets', request.count)],
    ...['-s', numberOf('snapBytes', request.snap), '-n', '--no-promiscuous-mode', '--immediate-mode'],
    // Strangers' packets are decoded without root's rights.
    ...['-Z', 'nobody'],
    ...(request.pcap ? ['-U', '-w', '-'] : ['-l']),
    ...['--', filter],
  ].map(String);
  const [seconds, bytes] = [secondsOf('time', request.time ?? '60', 1), numberOf('captureBytes', request.size)];
  return { program: 'tcpdump', args, seconds, bytes, writes: request.pcap ? 'pcap' : 'text' };
}

/** `interfaces` are those that the machine has. */
export function toolCommand(written: unknown, interfaces: readonly string[]): ToolCommand {
  const { data: request } = requestSchema.safeParse(written);
  if (request === undefined) throw new Refusal('the service does not know this tool or its options', 'restart it');
  if (request.tool === 'ping') return ping(request, interfaces);
  return request.tool === 'traceroute' ? traceroute(request, interfaces) : capture(request, interfaces);
}
