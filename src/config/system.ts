import { isIP } from 'node:net';
import * as z from 'zod';
import { formatAddress, parseAddress } from '../net/address.ts';
import { splitEndpoint } from '../net/endpoint.ts';
import { Refusal } from '../net/refusal.ts';
import { quote } from '../net/text.ts';
import { parseZoneName } from '../net/time-zone.ts';
import { LIMITS } from '../policy/limits.ts';
import { checkDomain, checkForHost, hostName } from '../policy/router/values.ts';
import { items, scalar, type Items } from '../policy/values.ts';
import { usersSchema } from './users.ts';

export interface SyslogServer {
  readonly transport: 'udp' | 'tcp';
  readonly host: string;
  readonly port: number;
}

const SYSLOG_PORT = 514;

const readAddress = (text: string): string => formatAddress(checkForHost(parseAddress(text)));

/** An address or a domain name. What looks like an address must be one. */
export function readHost(text: string): string {
  return /^[\d.]+$|:/.test(text) ? formatAddress(parseAddress(text)) : checkDomain(text);
}

function readRemoteHost(text: string): string {
  const host = readHost(text);
  return isIP(host) ? readAddress(host) : host;
}

function readSyslogServer(text: string): SyslogServer {
  const [, scheme = 'udp', endpoint = text] = /^(\w+):\/\/(.*)$/.exec(text) ?? [];
  const transport = scheme.toLowerCase();
  if (transport !== 'udp' && transport !== 'tcp') {
    throw new Refusal(`syslog cannot be sent by ${quote(scheme)}`, 'write udp:// or tcp://');
  }
  const { host, port = SYSLOG_PORT } = splitEndpoint(endpoint);
  // A general-purpose host may have its own syslog server.
  const isLoopback = host === '127.0.0.1' || host === '::1';
  return { transport, host: isLoopback ? host : readRemoteHost(host), port };
}

/** Each server once, in the order written. */
function readServers<Server>(written: Items | undefined, read: (text: string) => Server): Server[] {
  const texts = [written ?? []].flat().flatMap((item) => String(item).replace(/,\s*$/, '').split(','));
  if (texts.length > LIMITS.servers) throw new Refusal(`there are more than ${LIMITS.servers} servers`, 'remove some');
  const servers = texts.map((text) => {
    if (text.trim() === '') throw new Refusal('a value is empty', 'fill it in, or remove the spare comma');
    return read(text.trim());
  });
  return [...new Map(servers.map((server) => [JSON.stringify(server), server])).values()];
}

/** Servers are named by nothing else in the configuration, so their items can be checked at once. */
function servers(hint: string, read: (text: string) => unknown): z.ZodType<Items> {
  return items(hint, [], (written) => readServers(written, read));
}

const timeZone = scalar(
  { hint: 'an IANA time zone', json: { type: 'string', examples: ['UTC', 'Europe/Berlin', 'America/New_York'] } },
  parseZoneName,
);

export const systemSchema = z.strictObject({
  hostname: hostName.optional().meta({ description: 'The name of the gateway', byDefault: "the machine's" }),
  'time-zone': timeZone
    .optional()
    .meta({ description: 'Whose wall clock schedules follow', byDefault: "the machine's" }),
  ntp: servers('an address or a host name', readRemoteHost)
    .optional()
    .describe("The time servers that set the firmware's clock"),
  'name-servers': servers('an address', readAddress)
    .optional()
    .meta({ description: 'The DNS servers that the gateway asks', byDefault: "the provider's" }),
  syslog: servers('a host with an optional port', readSyslogServer)
    .optional()
    .describe('Servers that get the log: host or host:port for UDP, tcp://host:port for TCP'),
  users: usersSchema.optional().describe('Who may log in, and what each may do'),
});

type System = z.output<typeof systemSchema> | undefined;

export const ntpServersOf = (system: System): string[] => readServers(system?.ntp, readRemoteHost);
export const nameServersOf = (system: System): string[] => readServers(system?.['name-servers'], readAddress);
export const syslogServersOf = (system: System): SyslogServer[] => readServers(system?.syslog, readSyslogServer);
